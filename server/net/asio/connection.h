#pragma once

#include <boost/intrusive/list_hook.hpp>
#include <boost/intrusive/set_hook.hpp>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "server/buffers/buffer.h"
#include "server/net/asio/socket.h"
#include "server/net/asio/transfers.h"
#include "server/net/engine.h"
#include "server/protocol/session.h"

namespace lull::net {

class Worker;

// Moves bytes between a socket and a session. For its worker alone.
//
// It waits for readiness and then reads into the worker's buffer, so an idle connection holds none.
class Connection final : private protocol::Session::Host, private Socket::Listener {
 public:
  Connection(Worker& worker, Descriptor socket, const Service& service);
  ~Connection();

  // A turn is these, in order. The transfers are run after each of the two plans.

  // Returns how much of `scratch` it has claimed until TakeInput().
  size_t PlanReceive(std::span<char> scratch, Transfers& transfers);
  void TakeInput();
  void Prefetch(store::Prefetch stage);  // optional
  void Work();
  void PlanSend(Transfers& transfers);
  // Waits for whatever the session needs next. The worker may destroy it here.
  void EndTurn();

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
  Instant alarm_at;

 private:
  enum class Phase : uint8_t {
    kServing,
    kLingering,  // all is sent, but closing on unread input could make the peer lose some of it
    kClosed,     // until Asio and the writer have let go
  };

  void Wake() override;
  void OnSocketEvent() override { Wake(); }
  BufferAccount& account() override { return account_; }
  uint16_t local_port() const override { return local_port_; }
  protocol::Endpoints FindEndpoints() override;
  bool peer_is_slow() const override { return !socket_.writable(); }
  size_t SendNow(std::span<const std::string_view> pieces) override;

  bool CanReceive() const;
  void TakeReceived(const Transfer& transfer);
  // True if nothing is left to send.
  bool TakeSent();
  void NoteSent(size_t size);
  void AwaitNeeds(bool sent_all);
  void Linger();
  void Shut();
  // Each returns when to look again.
  Instant GatherLongRequest();
  Instant WatchForStall();
  Instant WatchForSilence();

  Worker& worker_;
  Socket socket_;
  const uint16_t local_port_;
  BufferAccount account_;
  const std::unique_ptr<protocol::Session> session_;
  protocol::Session::Needs needs_;

  Phase phase_ = Phase::kServing;
  const Transfer* transfer_ = nullptr;  // that is planned
  char* scratch_ = nullptr;             // where that receives, unless it is the session's room
  size_t appetite_ = 0;                 // the size of the last receive there, doubled
  bool received_ = false;               // in this turn

  // For the handshake and idle timeouts.
  enum class Presence : uint8_t { kShakingHands, kPresent, kDismissed };
  Presence presence_ = Presence::kShakingHands;
  Instant active_at_;
  Instant silence_due_;

  // When it last began to hold buffers, made real progress, or began to linger.
  Instant since_ = Instant::max();
  size_t held_since_ = 0;
  size_t bytes_moved_since_ = 0;
  bool was_starved_ = false;
};

}  // namespace lull::net
