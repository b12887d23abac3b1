#pragma once

#include <boost/asio/basic_stream_socket.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/intrusive/list_hook.hpp>
#include <boost/intrusive/set_hook.hpp>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "server/protocol/buffer.h"
#include "server/protocol/session.h"

namespace lull::net {

class Worker;

using Socket =
    boost::asio::basic_stream_socket<boost::asio::ip::tcp, boost::asio::io_context::executor_type>;

// Moves bytes between a socket and a session. For its worker alone.
//
// It waits for readiness and then reads into the worker's buffer, so an idle connection holds none.
// Each public call may end with the worker destroying it.
class Connection final : private protocol::Session::Host {
 public:
  Connection(Worker& worker, Socket socket, const protocol::SessionFactory& make_session);
  ~Connection();

  // Lets the session work, sends its output, and waits for whatever it needs next.
  void Pump();
  void Drain();
  void Close();

  // For the worker's containers.
  using AutoUnlink = boost::intrusive::link_mode<boost::intrusive::auto_unlink>;
  using ListHook = boost::intrusive::list_member_hook<AutoUnlink>;
  using SetHook = boost::intrusive::set_member_hook<AutoUnlink>;
  ListHook member_hook;
  ListHook awake_hook;
  SetHook alarm_hook;
  protocol::Instant alarm_at;

 private:
  enum class Phase : uint8_t {
    kServing,
    kLingering,  // all is sent, but closing on unread input could make the peer lose some of it
    kClosed,     // until Asio and the writer have let go
  };

  void Wake() override;
  protocol::BufferAccount& account() override { return account_; }
  uint16_t local_port() const override { return local_port_; }

  void Serve();
  // True if nothing is left to send.
  bool Send();
  void Receive();
  void Linger();
  void Shut();
  protocol::Instant WatchForStall();

  void AwaitReadable();
  void AwaitWritable();
  void AwaitTurn();

  Worker& worker_;
  Socket socket_;
  const uint16_t local_port_;
  protocol::BufferAccount account_;
  const std::unique_ptr<protocol::Session> session_;
  protocol::Session::Needs needs_;

  Phase phase_ = Phase::kServing;
  bool input_ended_ = false;
  bool awaiting_readable_ = false;
  bool awaiting_writable_ = false;
  bool awaiting_turn_ = false;

  // When it last began to hold buffers, made real progress, or began to linger.
  protocol::Instant since_ = protocol::Instant::max();
  size_t bytes_moved_since_ = 0;
};

}  // namespace lull::net
