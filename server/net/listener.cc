#include "server/net/listener.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "common/printable.h"
#include "server/net/address.h"

namespace lull::net {
namespace {

constexpr int kSocketType = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC;

// Zeroed if there is nothing.
struct stat StatusOf(const std::string& path) {
  struct stat status {};
  lstat(path.c_str(), &status);
  return status;
}

bool IsAbandoned(const sockaddr_un& address) {
  const Descriptor probe(socket(AF_UNIX, kSocketType, 0));
  return S_ISSOCK(StatusOf(address.sun_path).st_mode) &&
         connect(probe.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 &&
         errno == ECONNREFUSED;
}

// As in Redis, the probes are spread so that a vanished peer is dropped after twice `silence`.
void KeepAlive(int socket, std::chrono::seconds silence) {
  const int on = 1;
  const int probes = 3;
  const auto idle = static_cast<int>(silence.count());
  const int interval = std::max(idle / probes, 1);
  setsockopt(socket, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
  setsockopt(socket, IPPROTO_TCP, TCP_KEEPIDLE, &idle, sizeof idle);
  setsockopt(socket, IPPROTO_TCP, TCP_KEEPINTVL, &interval, sizeof interval);
  setsockopt(socket, IPPROTO_TCP, TCP_KEEPCNT, &probes, sizeof probes);
}

}  // namespace

Listener::Listener(int family, std::string address, std::string settings)
    : address_(std::move(address)),
      settings_(std::move(settings)),
      socket_(socket(family, kSocketType, 0)) {
  Require(socket_.is_open());
}

Listener Listener::OnPort(const std::string& host, uint16_t port, std::chrono::seconds keepalive,
                          std::string settings) {
  sockaddr_in v4{.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {}, .sin_zero = {}};
  sockaddr_in6 v6{AF_INET6, htons(port), 0, {}, 0};
  const bool ipv6 = inet_pton(AF_INET6, host.c_str(), &v6.sin6_addr) == 1;
  Listener listener(ipv6 ? AF_INET6 : AF_INET, FormatAddress(host, port), std::move(settings));
  listener.Require(ipv6 || inet_pton(AF_INET, host.c_str(), &v4.sin_addr) == 1);

  // Connections inherit the last two.
  const int on = 1;
  setsockopt(listener.descriptor(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  setsockopt(listener.descriptor(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  if (keepalive.count() > 0) KeepAlive(listener.descriptor(), keepalive);

  auto* const address = ipv6 ? reinterpret_cast<sockaddr*>(&v6) : reinterpret_cast<sockaddr*>(&v4);
  socklen_t size = ipv6 ? sizeof v6 : sizeof v4;
  listener.Require(bind(listener.descriptor(), address, size) == 0 &&
                   getsockname(listener.descriptor(), address, &size) == 0);
  listener.port_ = ntohs(ipv6 ? v6.sin6_port : v4.sin_port);
  listener.address_ = FormatAddress(host, listener.port_);
  return listener;
}

Listener Listener::OnPath(const std::string& path, std::string settings) {
  Listener listener(AF_UNIX, "unix:" + Printable(path), std::move(settings));
  sockaddr_un address{AF_UNIX, {}};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  if (IsAbandoned(address)) unlink(path.c_str());
  listener.Require(
      bind(listener.descriptor(), reinterpret_cast<sockaddr*>(&address), sizeof address) == 0);
  listener.path_ = path;
  listener.inode_ = StatusOf(path).st_ino;
  listener.Require(chmod(path.c_str(), 0660) == 0);
  listener.Listen();
  return listener;
}

void Listener::Listen() { Require(listen(descriptor(), SOMAXCONN) == 0); }

void Listener::Close() {
  if (socket_.is_open() && !path_.empty() && StatusOf(path_).st_ino == inode_) {
    unlink(path_.c_str());
  }
  socket_ = Descriptor();
}

void Listener::Require(bool succeeded) const {
  if (succeeded) return;
  const std::string cause = LastSystemError();
  throw std::runtime_error("cannot listen on " + address_ + " (" + settings_ + "): " + cause);
}

}  // namespace lull::net
