#include "server/net/lent_sockets.h"

#include <fcntl.h>
#include <sys/epoll.h>

#include <stdexcept>
#include <utility>

namespace lull::net {

LentSockets::LentSockets() : epoll_(epoll_create1(EPOLL_CLOEXEC)) {
  if (!epoll_.is_open()) throw std::runtime_error("cannot make an epoll: " + LastSystemError());
}

bool LentSockets::Add(int socket) {
  Descriptor copy(fcntl(socket, F_DUPFD_CLOEXEC, 0));
  const int number = copy.get();
  epoll_event event{.events = EPOLLRDHUP, .data = {.fd = number}};
  if (!copy.is_open() || epoll_ctl(descriptor(), EPOLL_CTL_ADD, number, &event) != 0) return false;
  watched_.emplace(number, std::move(copy));
  return true;
}

size_t LentSockets::TakeEnded() {
  size_t count = 0;
  for (epoll_event event{}; epoll_wait(descriptor(), &event, 1, 0) == 1; ++count) {
    epoll_ctl(descriptor(), EPOLL_CTL_DEL, event.data.fd, nullptr);
    watched_.erase(event.data.fd);
  }
  return count;
}

}  // namespace lull::net
