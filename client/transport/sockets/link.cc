#include "client/transport/sockets/link.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/ssl.h>

#include "common/tls_error.h"

namespace lull {
inline namespace client_v1 {
namespace {

constexpr std::string_view kClosed = "the server closed the connection";

Link::Moved OutcomeOfCall(ssize_t result) {
  if (result >= 0) return {static_cast<size_t>(result)};
  return errno == EAGAIN || errno == EINTR ? Link::Moved() : Link::Moved{0, LastSystemError()};
}

}  // namespace

Link::Link(const SocketAddress& address, const std::optional<TlsContext>& tls,
           const std::string& host)
    : socket_(socket(address.storage.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)) {
  const auto* const peer = reinterpret_cast<const sockaddr*>(&address.storage);
  if (!socket_.is_open() ||
      (connect(descriptor(), peer, address.size) != 0 && errno != EINPROGRESS)) {
    fault_ = LastSystemError();
    return;
  }
  const int on = 1;
  setsockopt(descriptor(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  if (!tls) return;
  tls_ = tls->Begin(descriptor(), host);
  if (!tls_) fault_ = "TLS: " + TakeTlsError();
}

bool Link::connected() const {
  SocketAddress peer{.size = sizeof peer.storage};
  return getpeername(descriptor(), reinterpret_cast<sockaddr*>(&peer.storage), &peer.size) == 0;
}

Link::Moved Link::Send(std::string_view bytes) {
  if (fault_) return {0, fault_};
  if (!tls_) return OutcomeOfCall(send(descriptor(), bytes.data(), bytes.size(), MSG_NOSIGNAL));
  ERR_clear_error();  // the thread may be the user's, with errors of its own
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
  ERR_clear_error();
  size_t size = 0;
  const int result = SSL_read_ex(tls_.get(), into.data(), into.size(), &size);
  return OutcomeOfTls(result, size);
}

bool Link::has_read_ahead() const { return tls_ && SSL_has_pending(tls_.get()) == 1; }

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

}  // namespace client_v1
}  // namespace lull
