#include "loadgen/drivers/link.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/ssl.h>
#include <sys/un.h>

#include <cstring>
#include <stdexcept>

#include "client/transport/tls_options.h"
#include "common/tls_error.h"

namespace lull::loadgen {
namespace {

constexpr std::string_view kClosed = "the server closed the connection";

std::shared_ptr<SSL_CTX> MakeTlsContext(const TlsOptions& options) {
  std::shared_ptr<SSL_CTX> owner(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
  SSL_CTX* const context = owner.get();
  const auto require = [](int result, const std::string& path) {
    if (result != 1) throw std::invalid_argument("cannot use '" + path + "': " + TakeTlsError());
  };
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER, nullptr);
  SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
  require(options.ca_file.empty() ? SSL_CTX_set_default_verify_paths(context)
                                  : SSL_CTX_load_verify_file(context, options.ca_file.c_str()),
          options.ca_file);
  if (!options.cert_file.empty()) {
    require(SSL_CTX_use_certificate_chain_file(context, options.cert_file.c_str()),
            options.cert_file);
    require(SSL_CTX_use_PrivateKey_file(context, options.key_file.c_str(), SSL_FILETYPE_PEM),
            options.key_file);
    require(SSL_CTX_check_private_key(context), options.key_file);
  }
  return owner;
}

// Prefers IPv4, since a server on "localhost" often listens only there.
socklen_t Resolve(const NodeAddress& node, sockaddr_storage& address) {
  if (!node.socket_path.empty()) {
    sockaddr_un local{AF_UNIX, {}};
    node.socket_path.copy(local.sun_path, sizeof local.sun_path - 1);
    std::memcpy(&address, &local, sizeof local);
    return sizeof local;
  }
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* list = nullptr;
  if (const int error = getaddrinfo(node.host.c_str(), node.port.c_str(), &hints, &list)) {
    throw std::runtime_error("cannot reach " + node.label + ": " + gai_strerror(error));
  }
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(list, freeaddrinfo);
  const addrinfo* chosen = list;
  while (chosen->ai_family != AF_INET && chosen->ai_next != nullptr) chosen = chosen->ai_next;
  std::memcpy(&address, chosen->ai_addr, chosen->ai_addrlen);
  return chosen->ai_addrlen;
}

Link::Moved OutcomeOfCall(ssize_t result) {
  if (result >= 0) return {static_cast<size_t>(result)};
  return errno == EAGAIN || errno == EINTR ? Link::Moved() : Link::Moved{0, LastSystemError()};
}

}  // namespace

Endpoint::Endpoint(const NodeAddress& node, const ClientOptions& access)
    : size(Resolve(node, address)), token(access.token) {
  if (!access.tls) return;
  CheckTlsOptions(node, *access.tls);
  tls = MakeTlsContext(*access.tls);
  server_name = access.tls->server_name.empty() ? node.host : access.tls->server_name;
}

Link::Link(const Endpoint& endpoint)
    : socket_(socket(endpoint.address.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)),
      tls_(nullptr, SSL_free) {
  const auto* const address = reinterpret_cast<const sockaddr*>(&endpoint.address);
  if (!socket_.is_open() ||
      (connect(descriptor(), address, endpoint.size) != 0 && errno != EINPROGRESS)) {
    fault_ = LastSystemError();
    return;
  }
  const int on = 1;
  setsockopt(descriptor(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  if (!endpoint.tls) return;

  tls_.reset(SSL_new(endpoint.tls.get()));
  const char* const name = endpoint.server_name.c_str();
  if (!tls_ || SSL_set_fd(tls_.get(), descriptor()) != 1 || SSL_set1_host(tls_.get(), name) != 1) {
    fault_ = "TLS: " + TakeTlsError();
    return;
  }
  // An IP address is checked as one, and is not sent as a name.
  if (X509_VERIFY_PARAM_get0_host(SSL_get0_param(tls_.get()), 0) != nullptr) {
    SSL_set_tlsext_host_name(tls_.get(), name);
  }
  SSL_set_connect_state(tls_.get());
}

Link::Moved Link::Send(std::string_view bytes) {
  if (fault_) return {0, fault_};
  if (!tls_) return OutcomeOfCall(send(descriptor(), bytes.data(), bytes.size(), MSG_NOSIGNAL));
  size_t size = 0;
  const int result = SSL_write_ex(tls_.get(), bytes.data(), bytes.size(), &size);
  awaits_input_ = result != 1 && SSL_want_read(tls_.get());
  return OutcomeOfTls(result, size);
}

Link::Moved Link::Receive(std::span<char> into) {
  if (!tls_) {
    const ssize_t result = recv(descriptor(), into.data(), into.size(), 0);
    return result == 0 ? Moved{0, std::string(kClosed)} : OutcomeOfCall(result);
  }
  size_t size = 0;
  const int result = SSL_read_ex(tls_.get(), into.data(), into.size(), &size);
  return OutcomeOfTls(result, size);
}

Link::Moved Link::OutcomeOfTls(int result, size_t size) const {
  if (result == 1) return {size};
  const int error = SSL_get_error(tls_.get(), result);
  if (error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE) return {};
  const std::string system_error = LastSystemError();
  const std::string reason = TakeTlsError();
  if (error == SSL_ERROR_SYSCALL) return {0, system_error};
  if (error == SSL_ERROR_ZERO_RETURN) return {0, std::string(kClosed)};
  const long verdict = SSL_get_verify_result(tls_.get());
  if (verdict == X509_V_OK) return {0, "TLS: " + reason};
  return {0,
          std::string("TLS: certificate verify failed: ") + X509_verify_cert_error_string(verdict)};
}

}  // namespace lull::loadgen
