#pragma once

#include <boost/asio/basic_stream_socket.hpp>
#include <boost/asio/detail/reactor_op.hpp>
#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/io_context.hpp>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "common/descriptor.h"
#include "server/net/asio/transfers.h"

namespace lull::net {

// A connected, non-blocking socket on an event loop, on which a request costs one receive and one
// send. For the loop's thread alone.
//
// Asio's public ways to wait for input each cost one more system call: async_read_some tries a read
// that finds nothing, and async_wait arms epoll again. So this class, alone, goes below them. It
// leaves operations with Asio's reactor for good, which then see every edge.
class Socket final
    : private boost::asio::basic_stream_socket<boost::asio::generic::stream_protocol,
                                               boost::asio::io_context::executor_type> {
 public:
  class Listener {
   public:
    // Something has changed that the accessors show. It must not call back into the socket.
    virtual void OnSocketEvent() = 0;

   protected:
    ~Listener() = default;
  };

  // If the loop cannot take the descriptor, the first receive fails.
  Socket(boost::asio::io_context& io, Descriptor descriptor, Listener& listener);

  // For transfers, whose outcomes must then be told to Received() or Sent().
  using basic_stream_socket::native_handle;

  // Whether a receive may have something to report.
  bool readable() const { return (input_.fired || trouble_.fired) && !input_ended_; }
  bool input_ended() const { return input_ended_; }
  // False from a short send until there is room again.
  bool writable() const { return writable_; }
  // Whether the peer has acknowledged all that was sent.
  bool delivered();

  const Transfer& PlanReceive(std::span<char> into, Transfers& transfers) {
    return transfers.AddReceive(native_handle(), into, tells_left_);
  }

  // These return how many bytes were moved, or nothing if the connection is broken.
  std::optional<size_t> Received(const Transfer& transfer);
  std::optional<size_t> Sent(const Transfer& transfer) {
    return NoteSent(transfer.result(), transfer.wanted());
  }
  std::optional<size_t> Send(std::span<const std::string_view> pieces);

  // From now on, input is announced only once there is this much, or it has ended.
  void SetLowWater(size_t bytes);
  size_t low_water() const { return low_water_; }

  void EndOutput();
  // The socket may be destroyed once it is released().
  void Close();
  bool released() const { return !input_.queued && !trouble_.queued && writable_; }

 private:
  struct Watch : boost::asio::detail::reactor_op {
    explicit Watch(Listener& told) : reactor_op({}, OnEdge, OnRemoved), listener(told) {}

    static status OnEdge(reactor_op* self);
    static void OnRemoved(void* loop, boost::asio::detail::operation* self,
                          const boost::system::error_code& error, size_t size);

    Listener& listener;
    bool fired = true;
    bool queued = false;
  };

  void Start(Watch& watch, int event);
  std::optional<size_t> NoteSent(ssize_t result, size_t wanted);

  Listener& listener_;
  Watch input_;
  Watch trouble_;  // an error or a reset
  uint32_t low_water_ = 1;
  bool tells_left_ = false;
  bool writable_ = true;
  bool input_ended_ = false;
};

}  // namespace lull::net
