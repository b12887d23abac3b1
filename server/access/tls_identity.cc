#include "server/access/tls_identity.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

#include <ctime>
#include <stdexcept>
#include <vector>

#include "common/files.h"
#include "common/printable.h"
#include "common/tls_error.h"

namespace lull {
namespace {

using Certificate = std::unique_ptr<X509, decltype(&X509_free)>;

// Of the chain that a client sends, which OpenSSL buffers before it knows who that is.
constexpr long kMaxClientChainSize = 32 * 1024;

[[noreturn]] void Refuse(const std::string& path, const std::string& fault) {
  ERR_clear_error();
  throw std::runtime_error(Printable(path) + ": " + fault);
}

auto OpenText(const std::string& text) {
  return std::unique_ptr<BIO, decltype(&BIO_free)>(
      BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free);
}

// Or OpenSSL would ask on the terminal.
int NoPassphrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*user*/) { return -1; }

std::vector<Certificate> ParseCertificates(const std::string& text, const std::string& path) {
  const auto source = OpenText(text);
  std::vector<Certificate> certificates;
  while (X509* certificate = PEM_read_bio_X509(source.get(), nullptr, NoPassphrase, nullptr)) {
    certificates.emplace_back(certificate, X509_free);
  }
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) {
    Refuse(path, "a certificate in it is damaged or cut short (" + TakeTlsError() + ")");
  }
  if (certificates.empty()) Refuse(path, "there is no certificate in PEM format in it");
  ERR_clear_error();
  return certificates;
}

void UseChain(SSL_CTX* context, const std::string& text, const std::string& path) {
  const std::vector<Certificate> chain = ParseCertificates(text, path);
  bool taken = SSL_CTX_use_certificate(context, chain.front().get()) == 1;
  for (size_t i = 1; i < chain.size(); ++i) {
    taken = taken && SSL_CTX_add1_chain_cert(context, chain[i].get()) == 1;
  }
  if (!taken) Refuse(path, "the certificate cannot be used (" + TakeTlsError() + ")");
}

void UseKey(SSL_CTX* context, const std::string& text, const TlsFiles& paths) {
  const std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)> key(
      PEM_read_bio_PrivateKey(OpenText(text).get(), nullptr, NoPassphrase, nullptr), EVP_PKEY_free);
  if (!key) Refuse(paths.key, "there is no private key in PEM format, without a passphrase, in it");
  if (SSL_CTX_use_PrivateKey(context, key.get()) != 1 || SSL_CTX_check_private_key(context) != 1) {
    Refuse(paths.key,
           "the key does not match the first certificate in " + Printable(paths.certificate));
  }
}

void DemandClientCertificates(SSL_CTX* context, const std::string& text, const std::string& path) {
  for (const Certificate& authority : ParseCertificates(text, path)) {
    if (X509_STORE_add_cert(SSL_CTX_get_cert_store(context), authority.get()) != 1 ||
        SSL_CTX_add_client_CA(context, authority.get()) != 1) {
      Refuse(path, "a certificate in it cannot be used (" + TakeTlsError() + ")");
    }
  }
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
}

// A session's application data is the one protocol that it speaks, if it has a name for it.
int ChooseProtocol(SSL* session, const unsigned char** chosen, unsigned char* chosen_size,
                   const unsigned char* offered, unsigned offered_size, void* /*user*/) {
  const auto* const spoken = static_cast<const char*>(SSL_get_app_data(session));
  // OpenSSL has checked that each name is as long as the byte before it says.
  for (unsigned at = 0; spoken != nullptr && at < offered_size; at += 1 + offered[at]) {
    *chosen = offered + at + 1;
    *chosen_size = offered[at];
    if (std::string_view(reinterpret_cast<const char*>(*chosen), *chosen_size) == spoken) {
      return SSL_TLSEXT_ERR_OK;
    }
  }
  return SSL_TLSEXT_ERR_NOACK;
}

}  // namespace

TlsIdentity::TlsIdentity(const TlsFiles& paths)
    : pem_{ReadTextFile(paths.certificate, "certificate file"), ReadTextFile(paths.key, "key file"),
           paths.client_authorities.empty() ? ""
                                            : ReadTextFile(paths.client_authorities, "CA file")},
      context_(SSL_CTX_new(TLS_server_method()), SSL_CTX_free) {
  SSL_CTX* const context = context_.get();
  if (context == nullptr) throw std::runtime_error("cannot set up TLS: " + TakeTlsError());
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  SSL_CTX_set_cipher_list(context, "ECDHE+AESGCM:ECDHE+CHACHA20");  // for 1.2, as HTTP/2 asks
  // Connections are long-lived, and without resumption a reload shuts out a client at once.
  SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_num_tickets(context, 0);
  SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
  SSL_CTX_set_max_cert_list(context, kMaxClientChainSize);
  SSL_CTX_set_alpn_select_cb(context, ChooseProtocol, nullptr);

  UseChain(context, pem_.certificate, paths.certificate);
  std::tm expiry{};
  ASN1_TIME_to_tm(X509_get0_notAfter(SSL_CTX_get0_certificate(context)), &expiry);
  expires_at_ = std::chrono::sys_seconds(std::chrono::seconds(timegm(&expiry)));
  UseKey(context, pem_.key, paths);
  if (!paths.client_authorities.empty()) {
    DemandClientCertificates(context, pem_.client_authorities, paths.client_authorities);
  }
}

}  // namespace lull
