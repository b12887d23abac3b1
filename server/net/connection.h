#pragma once

#include <boost/asio/ip/tcp.hpp>
#include <boost/intrusive/list_hook.hpp>
#include <boost/intrusive/set_hook.hpp>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "server/net/socket.h"
#include "server/protocol/buffer.h"
#include "server/protocol/session.h"

namespace lull::net {

class Worker;

// Moves bytes between a socket and a session. For its worker alone.
//
// It waits for readiness and then reads into the worker's buffer, so an idle connection holds none.
class Connection final : private protocol::Session::Host, private Socket::Listener {
 public:
  Connection(Worker& worker, int descriptor, boost::asio::ip::tcp family,
             const protocol::SessionFactory& make_session);
  ~Connection();

  // A turn is these three, in order.

  // Returns how much of `scratch` it used, which must then be left alone until Work().
  size_t Read(std::span<char> scratch);
  void Work();
  // Sends, and waits for whatever the session needs next. The worker may destroy it here.
  void Write();

  // These ask for a turn.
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
  void OnSocketEvent() override { Wake(); }
  protocol::BufferAccount& account() override { return account_; }
  uint16_t local_port() const override { return local_port_; }
  bool peer_is_slow() const override { return !socket_.writable(); }
  size_t SendNow(std::span<const std::string_view> pieces) override;

  bool CanReceive() const;
  // True if nothing is left to send.
  bool Send();
  void NoteSent(size_t size);
  void AwaitNeeds(bool sent_all);
  void Linger();
  void Shut();
  protocol::Instant WatchForStall();

  Worker& worker_;
  Socket socket_;
  const uint16_t local_port_;
  protocol::BufferAccount account_;
  const std::unique_ptr<protocol::Session> session_;
  protocol::Session::Needs needs_;

  Phase phase_ = Phase::kServing;
  std::string_view received_;  // in this turn
  bool input_just_ended_ = false;

  // When it last began to hold buffers, made real progress, or began to linger.
  protocol::Instant since_ = protocol::Instant::max();
  size_t held_since_ = 0;
  size_t bytes_moved_since_ = 0;
  bool was_starved_ = false;
};

}  // namespace lull::net
