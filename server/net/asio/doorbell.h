#pragma once

#include <sys/eventfd.h>

#include <boost/asio/io_context.hpp>
#include <stdexcept>
#include <utility>

#include "common/descriptor.h"
#include "server/net/asio/socket.h"

namespace lull::net {

// Wakes an event loop from another thread. Asio's post() does so with its mutex held, and on a
// shared CPU the loop then wakes only to wait for that.
class Doorbell final : private Socket::Listener {
 public:
  // Throws std::runtime_error. It must go before the loop does, and while nobody runs that.
  explicit Doorbell(boost::asio::io_context& io) : io_(io), event_(io, MakeEvent(), *this) {}

  ~Doorbell() {  // NOLINT(bugprone-exception-escape): the loop has nothing else to run
    event_.Close();
    for (io_.restart(); !event_.released();) io_.poll_one();
  }

  // For any thread. Each write is an edge, so the count is never read.
  void Ring() const { eventfd_write(descriptor_, 1); }

  // For the loop's thread: whether it has rung since the last look.
  bool Answer() { return std::exchange(rung_, false); }

 private:
  static Descriptor MakeEvent() {
    Descriptor event(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
    if (!event.is_open()) throw std::runtime_error("cannot make an eventfd: " + LastSystemError());
    return event;
  }

  void OnSocketEvent() override { rung_ = true; }

  boost::asio::io_context& io_;
  bool rung_ = false;
  Socket event_;
  const int descriptor_ = event_.native_handle();
};

}  // namespace lull::net
