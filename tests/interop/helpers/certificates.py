"""Makes certificate authorities and certificates, and connects with them."""

import datetime
import ipaddress
import socket
import ssl
from collections import namedtuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from helpers.support import PATIENCE

Identity = namedtuple("Identity", "cert key")
SIGNS_CERTIFICATES = x509.KeyUsage(
    key_cert_sign=True, crl_sign=False, digital_signature=False, content_commitment=False,
    key_encipherment=False, data_encipherment=False, key_agreement=False, encipher_only=False,
    decipher_only=False)


class Authority:
    def __init__(self, directory, name):
        self._directory = directory
        self._name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
        self._key = ec.generate_private_key(ec.SECP256R1())
        self.cert = self._write(self._name, self._key,
                                [x509.BasicConstraints(True, None), SIGNS_CERTIFICATES]).cert

    def issue(self, name, days=30):
        """For the name, and for 127.0.0.1 if that is localhost."""
        names = [x509.DNSName(name)]
        if name == "localhost":
            names.append(x509.IPAddress(ipaddress.ip_address("127.0.0.1")))
        subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
        return self._write(subject, ec.generate_private_key(ec.SECP256R1()),
                           [x509.SubjectAlternativeName(names)], days)

    def _write(self, subject, key, critical_extensions, days=30):
        """With the key identifiers that strict verifiers, such as Python 3.13's, ask for."""
        now = datetime.datetime.now(datetime.timezone.utc)
        serial = x509.random_serial_number()
        builder = x509.CertificateBuilder(
            self._name, subject, key.public_key(), serial,
        ).not_valid_before(now - datetime.timedelta(days=2)).not_valid_after(
            now + datetime.timedelta(days=days))
        for extension in critical_extensions:
            builder = builder.add_extension(extension, critical=True)
        for extension in (
                x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
                x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key())):
            builder = builder.add_extension(extension, critical=False)
        certificate = builder.sign(self._key, hashes.SHA256())
        identity = Identity(self._directory / f"{serial}.pem", self._directory / f"{serial}.key")
        identity.cert.write_bytes(certificate.public_bytes(serialization.Encoding.PEM))
        identity.key.write_bytes(key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption()))
        return identity


def client_context(authority, identity=None, version=None):
    context = ssl.create_default_context(cafile=authority.cert)
    if identity:
        context.load_cert_chain(*identity)
    if version:
        context.maximum_version = version
    return context


def dial(port, context):
    plain = socket.create_connection(("127.0.0.1", port), PATIENCE)
    return context.wrap_socket(plain, server_hostname="localhost")
