#include "tests/support/delaying_proxy.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <deque>
#include <list>
#include <stdexcept>
#include <utility>
#include <vector>

namespace lull::test {
namespace {

using Clock = std::chrono::steady_clock;

// One way of one connection. Tests send too little to fill a socket's buffer.
class Lane {
 public:
  Lane(const Descriptor& from, const Descriptor& to) : from_(from), to_(to) {
    const int on = 1;
    setsockopt(to.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  }

  // False once the end of the connection has been passed on.
  bool Pump(std::chrono::milliseconds delay) {
    std::array<char, 16384> bytes;
    const ssize_t size = ended_ ? -1 : recv(from_.get(), bytes.data(), bytes.size(), MSG_DONTWAIT);
    if (size > 0) held_.emplace_back(Clock::now() + delay, std::string(bytes.data(), size));
    ended_ = ended_ || size == 0 || (size < 0 && errno != EAGAIN);
    for (; !held_.empty() && held_.front().first <= Clock::now(); held_.pop_front()) {
      send(to_.get(), held_.front().second.data(), held_.front().second.size(), MSG_NOSIGNAL);
    }
    return !ended_ || !held_.empty();
  }

  pollfd Interest() const { return {ended_ ? -1 : from_.get(), POLLIN, 0}; }

 private:
  const Descriptor& from_;
  const Descriptor& to_;
  std::deque<std::pair<Clock::time_point, std::string>> held_;
  bool ended_ = false;
};

struct Link {
  Link(int listener, uint16_t port)
      : client(Opened(accept4(listener, nullptr, nullptr, SOCK_CLOEXEC))),
        server(ConnectToLoopback(port)) {}

  const Descriptor client;
  const Descriptor server;
  Lane up{client, server};
  Lane down{server, client};
};

}  // namespace

DelayingProxy::DelayingProxy(uint16_t server_port) {
  if (listen(port_.descriptor(), SOMAXCONN) != 0) throw std::runtime_error("cannot listen");
  thread_ = std::jthread([=, this](const std::stop_token& stop) { Run(stop, server_port); });
}

void DelayingProxy::Run(const std::stop_token& stop, uint16_t server_port) const {
  std::list<Link> links;
  while (!stop.stop_requested()) {
    std::vector<pollfd> interests{{port_.descriptor(), POLLIN, 0}};
    for (const Link& link : links)
      interests.insert(interests.end(), {link.up.Interest(), link.down.Interest()});
    poll(interests.data(), interests.size(), /*timeout=*/1);
    if (interests[0].revents != 0 &&
        !links.emplace_back(port_.descriptor(), server_port).server.is_open()) {
      links.pop_back();
    }
    links.remove_if([this](Link& link) { return !link.up.Pump({}) || !link.down.Pump(delay_); });
  }
}

}  // namespace lull::test
