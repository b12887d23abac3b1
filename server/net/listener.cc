#include "server/net/listener.h"

#include <spdlog/spdlog.h>
#include <sys/socket.h>

#include <cerrno>
#include <chrono>
#include <stdexcept>
#include <system_error>
#include <utility>

#include "server/net/address.h"

namespace lull::net {
namespace {

using boost::asio::ip::tcp;
using boost::system::error_code;

constexpr int kMaxAcceptsPerTurn = 64;
constexpr std::chrono::milliseconds kPauseAfterFailure{50};

}  // namespace

Listener::Listener(boost::asio::io_context& io, const std::string& name, const std::string& host,
                   uint16_t port)
    : acceptor_(io), pause_(io) {
  try {
    acceptor_ = tcp::acceptor(io, {boost::asio::ip::make_address(host), port});
    acceptor_.non_blocking(true);
  } catch (const boost::system::system_error& error) {
    throw std::runtime_error(fmt::format("cannot listen on {} (bind, {}-port): {}",
                                         FormatAddress(host, port), name, error.code().message()));
  }
  endpoint_ = acceptor_.local_endpoint();
  address_ = FormatAddress(host, endpoint_.port());
}

void Listener::Start(Handler handler) {
  handler_ = std::move(handler);
  AwaitConnections();
}

void Listener::Close() {
  error_code ignored;
  acceptor_.close(ignored);
}

void Listener::AwaitConnections() {
  acceptor_.async_wait(tcp::acceptor::wait_read,
                       [this](error_code /*seen again*/) { AcceptWaiting(); });
}

// Plain descriptors, because a socket must be registered by the thread that will use it.
void Listener::AcceptWaiting() {
  if (!acceptor_.is_open()) return;
  for (int i = 0; i < kMaxAcceptsPerTurn; ++i) {
    const int descriptor = accept4(acceptor_.native_handle(), nullptr, nullptr, SOCK_CLOEXEC);
    const int error = errno;
    if (descriptor >= 0) {
      handler_(descriptor, endpoint_.protocol());
    } else if (error == EAGAIN) {
      failing_ = false;
      break;
    } else if (error != ECONNABORTED) {
      // Most likely there are no descriptors left. Clients wait in the backlog meanwhile.
      if (!std::exchange(failing_, true)) {
        spdlog::warn("cannot accept on {}: {}", address_, std::generic_category().message(error));
      }
      pause_.expires_after(kPauseAfterFailure);
      return pause_.async_wait([this](error_code /*never cancelled*/) { AcceptWaiting(); });
    }
  }
  AwaitConnections();
}

std::string FormatAddress(const std::string& host, uint16_t port) {
  const bool ipv6 = host.find(':') != std::string::npos;
  return fmt::format("{}:{}", ipv6 ? "[" + host + "]" : host, port);
}

void CheckCanListen(const std::string& name, const std::string& host, uint16_t port) {
  boost::asio::io_context io;
  const Listener listener(io, name, host, port);
}

}  // namespace lull::net
