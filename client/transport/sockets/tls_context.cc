#include "client/transport/sockets/tls_context.h"

#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <stdexcept>
#include <vector>

#include "common/tls_error.h"

namespace lull {
inline namespace client_v1 {
namespace {

using Bio = std::unique_ptr<BIO, decltype(&BIO_free)>;
using Certificate = std::unique_ptr<X509, decltype(&X509_free)>;

void RequireUsable(bool usable, const std::string& what) {
  if (!usable) throw std::invalid_argument("cannot use the " + what + ": " + TakeTlsError());
}

Bio Reading(const std::string& text) {
  return {BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free};
}

std::vector<Certificate> ParseCertificates(const std::string& pem, const std::string& what) {
  std::vector<Certificate> certificates;
  const Bio source = Reading(pem);
  while (X509* const next = PEM_read_bio_X509_AUX(source.get(), nullptr, nullptr, nullptr)) {
    certificates.emplace_back(next, X509_free);
  }
  RequireUsable(!certificates.empty(), what);
  ERR_clear_error();  // the end of the text is one
  return certificates;
}

void Trust(SSL_CTX* context, const std::string& authorities) {
  if (authorities.empty()) {
    return RequireUsable(SSL_CTX_set_default_verify_paths(context) == 1, "system's authorities");
  }
  X509_STORE* const store = SSL_CTX_get_cert_store(context);
  for (const Certificate& authority : ParseCertificates(authorities, "CA file")) {
    RequireUsable(X509_STORE_add_cert(store, authority.get()) == 1, "CA file");
  }
  // As with the gRPC library, an authority need not be a root.
  X509_STORE_set_flags(store, X509_V_FLAG_PARTIAL_CHAIN);
}

void Identify(SSL_CTX* context, const Credentials::Tls& credentials) {
  const std::string what = "certificate file";
  const std::vector<Certificate> chain = ParseCertificates(credentials.certificate, what);
  RequireUsable(SSL_CTX_use_certificate(context, chain.front().get()) == 1, what);
  for (size_t i = 1; i < chain.size(); ++i) {
    RequireUsable(SSL_CTX_add1_chain_cert(context, chain[i].get()) == 1, what);
  }
  const std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)> key(
      PEM_read_bio_PrivateKey(Reading(credentials.key).get(), nullptr, nullptr, nullptr),
      EVP_PKEY_free);
  RequireUsable(key && SSL_CTX_use_PrivateKey(context, key.get()) == 1 &&
                    SSL_CTX_check_private_key(context) == 1,
                "key file");
}

int SendWithoutSignal(BIO* bio, const char* data, int size) {
  BIO_clear_retry_flags(bio);
  const auto socket = static_cast<int>(BIO_get_fd(BIO_next(bio), nullptr));
  const ssize_t sent = send(socket, data, size, MSG_NOSIGNAL);
  if (sent < 0 && (errno == EAGAIN || errno == EINTR)) BIO_set_retry_write(bio);
  return static_cast<int>(sent);
}

// Goes before a socket's BIO, whose own writes would end the user's process with SIGPIPE.
const BIO_METHOD* QuietWriter() {
  static const BIO_METHOD* const method = [] {
    BIO_METHOD* const made = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_FILTER, "quiet writer");
    BIO_meth_set_write(made, SendWithoutSignal);
    BIO_meth_set_ctrl(made, [](BIO* bio, int command, long number, void* pointer) {
      return BIO_ctrl(BIO_next(bio), command, number, pointer);
    });
    return made;
  }();
  return method;
}

}  // namespace

TlsContext::TlsContext(const Credentials::Tls& credentials, Payload payload)
    : context_(SSL_CTX_new(TLS_client_method()), SSL_CTX_free),
      server_name_(credentials.server_name) {
  SSL_CTX* const context = context_.get();
  RequireUsable(context != nullptr, "TLS library");
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER, nullptr);
  SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
  SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION);
  if (payload == Payload::kHttp2) {
    constexpr std::array<uint8_t, 3> kProtocols = {2, 'h', '2'};
    SSL_CTX_set_alpn_protos(context, kProtocols.data(), kProtocols.size());
    SSL_CTX_set_read_ahead(context, 1);
  }
  Trust(context, credentials.authorities);
  if (!credentials.certificate.empty()) Identify(context, credentials);
}

TlsSession TlsContext::Begin(int socket, const std::string& host) const {
  TlsSession session(SSL_new(context_.get()), SSL_free);
  Bio reader(BIO_new_socket(socket, BIO_NOCLOSE), BIO_free);
  Bio writer(BIO_new(QuietWriter()), BIO_free);
  Bio behind_writer(BIO_new_socket(socket, BIO_NOCLOSE), BIO_free);
  const char* const name = (server_name_.empty() ? host : server_name_).c_str();
  if (!session || !reader || !writer || !behind_writer || SSL_set1_host(session.get(), name) != 1) {
    return {nullptr, SSL_free};
  }
  SSL_set_bio(session.get(), reader.release(), BIO_push(writer.release(), behind_writer.release()));
  // An IP address is checked as one, and is not sent as a name.
  if (X509_VERIFY_PARAM_get0_host(SSL_get0_param(session.get()), 0) != nullptr) {
    SSL_set_tlsext_host_name(session.get(), name);
  }
  SSL_set_connect_state(session.get());
  return session;
}

}  // namespace client_v1
}  // namespace lull
