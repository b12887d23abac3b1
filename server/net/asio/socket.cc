#include "server/net/asio/socket.h"

#include <linux/sockios.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <boost/asio/detail/reactor.hpp>
#include <boost/container/small_vector.hpp>
#include <cerrno>

namespace lull::net {

using boost::system::error_code;
using Reactor = boost::asio::detail::reactor;

Socket::Socket(boost::asio::io_context& io, Descriptor descriptor, Listener& listener)
    : basic_stream_socket(io), listener_(listener), input_(listener), trouble_(listener) {
  error_code error;
  assign({AF_UNSPEC, 0}, descriptor.get(), error);
  if (error) return;
  const int on = 1;
  tells_left_ = setsockopt(descriptor.Release(), IPPROTO_TCP, TCP_INQ, &on, sizeof on) == 0;

  Start(input_, Reactor::read_op);
  Start(trouble_, Reactor::except_op);
}

bool Socket::delivered() {
  int unacknowledged = 0;
  ioctl(native_handle(), SIOCOUTQ, &unacknowledged);
  return unacknowledged == 0;
}

std::optional<size_t> Socket::Received(const Transfer& transfer) {
  if (transfer.result() < 0) {
    input_.fired = trouble_.fired = false;
    return transfer.result() == -EAGAIN ? std::optional<size_t>(0) : std::nullopt;
  }
  // A short read does not show that the edge is used up, because the end of input may have come
  // with it. TCP_INQ does: it counts that too. Without it, as on a Unix socket, or after trouble,
  // reading goes on until it fails.
  input_ended_ = transfer.result() == 0;
  input_.fired = transfer.left() != 0;
  return transfer.result();
}

std::optional<size_t> Socket::Send(std::span<const std::string_view> pieces) {
  boost::container::small_vector<iovec, 4> data;
  size_t size = 0;
  for (const std::string_view piece : pieces) {
    data.push_back({const_cast<char*>(piece.data()), piece.size()});
    size += piece.size();
  }
  const msghdr message{nullptr, 0, data.data(), data.size(), nullptr, 0, 0};
  const ssize_t sent = sendmsg(native_handle(), &message, MSG_DONTWAIT | MSG_NOSIGNAL);
  return NoteSent(sent < 0 ? -errno : sent, size);
}

std::optional<size_t> Socket::NoteSent(ssize_t result, size_t wanted) {
  if (result < 0 && result != -EAGAIN) return std::nullopt;
  const size_t size = result < 0 ? 0 : result;
  if (size < wanted) {
    writable_ = false;
    async_wait(wait_write, [this](error_code /*seen again by the next send*/) {
      writable_ = true;
      listener_.OnSocketEvent();
    });
  }
  return size;
}

// TCP announces input that is already there, if it reaches the new mark.
void Socket::SetLowWater(size_t bytes) {
  if (bytes == low_water_ || !tells_left_) return;
  low_water_ = bytes;
  setsockopt(native_handle(), SOL_SOCKET, SO_RCVLOWAT, &low_water_, sizeof low_water_);
}

void Socket::EndOutput() {
  error_code ignored;
  shutdown(shutdown_send, ignored);
}

void Socket::Close() {
  error_code ignored;
  close(ignored);
}

// A speculative start runs OnEdge() once instead of arming epoll again.
void Socket::Start(Watch& watch, int event) {
  watch.queued = true;
  boost::asio::use_service<Reactor>(get_executor().context())
      .start_op(event, native_handle(), impl_.get_implementation().reactor_data_, &watch,
                /*is_continuation=*/false, /*allow_speculative=*/true);
}

Socket::Watch::status Socket::Watch::OnEdge(reactor_op* self) {
  auto& watch = *static_cast<Watch*>(self);
  watch.fired = true;
  watch.listener.OnSocketEvent();
  return not_done;
}

void Socket::Watch::OnRemoved(void* /*loop*/, boost::asio::detail::operation* self,
                              const error_code& /*error*/, size_t /*size*/) {
  auto& watch = *static_cast<Watch*>(self);
  watch.queued = false;
  watch.listener.OnSocketEvent();
}

}  // namespace lull::net
