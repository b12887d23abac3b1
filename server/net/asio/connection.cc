#include "server/net/asio/connection.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "server/access/refusal_log.h"
#include "server/log/log.h"
#include "server/net/address.h"
#include "server/net/asio/worker.h"

namespace lull::net {
namespace {

using namespace std::chrono_literals;
using protocol::kStallTime;

// With the budget used up, small requests still get in, and each overdraws it by no more than this.
constexpr size_t kFrugalRead = 1024;
// A connection asks for little until it has sent much, so that many fit in the worker's scratch.
// The odd cache line keeps their shares out of each other's cache sets.
constexpr size_t kLeastRead = 4096 + 64;

// While the budget is short, a connection that holds buffers must move this much in kStallTime. One
// that itself waits for memory gets longer, and is closed only to break a deadlock.
constexpr size_t kLeastProgress = 16 * 1024;
constexpr std::chrono::seconds kStarvedStallTime = 10s;

constexpr size_t kLeastGathered = 128 * 1024;
constexpr std::chrono::milliseconds kLongestGathering = 200ms;

constexpr std::chrono::milliseconds kLingerCheckInterval = 50ms;
constexpr std::chrono::seconds kLongestLinger = 5s;

constinit RefusalLog late_handshakes(
    "closed a connection that had not finished its handshake or logged in by handshake-timeout");

Instant Now() { return std::chrono::steady_clock::now(); }

}  // namespace

Connection::Connection(Worker& worker, Descriptor socket, const Service& service)
    : worker_(worker),
      socket_(worker.io(), std::move(socket), *this),
      local_port_(service.port),
      account_{worker.context().pool},
      session_(service.make_session(worker.context(), *this)),
      active_at_(Now()),
      silence_due_(active_at_ + worker.context().backend.connection_limits.handshake_timeout) {}

Connection::~Connection() { worker_.context().traffic.connections_closed.Add(); }

size_t Connection::PlanReceive(std::span<char> scratch, Transfers& transfers) {
  if (!CanReceive()) return 0;
  const size_t most = account_.pool.HasRoom()
                          ? std::clamp(appetite_, kLeastRead, protocol::kMaxReceiveSize)
                          : kFrugalRead;
  const std::span<char> room =
      phase_ == Phase::kServing ? session_->ReceiveRoom() : std::span<char>();
  scratch_ = room.empty() ? scratch.data() : nullptr;
  transfer_ = &socket_.PlanReceive(room.empty() ? scratch.first(most) : room, transfers);
  return room.empty() ? most : 0;
}

void Connection::TakeInput() {
  if (transfer_ != nullptr) TakeReceived(*std::exchange(transfer_, nullptr));
}

void Connection::Prefetch(store::Prefetch stage) {
  if (phase_ == Phase::kServing) session_->Prefetch(stage);
}

void Connection::Work() {
  if (phase_ == Phase::kServing) needs_ = session_->Work();
}

void Connection::PlanSend(Transfers& transfers) {
  const Buffer* const output = phase_ == Phase::kServing ? session_->output() : nullptr;
  if (output == nullptr || output->empty() || !socket_.writable()) return;
  transfer_ = &transfers.AddSend(socket_.native_handle(), output->view());
}

void Connection::EndTurn() {
  if (phase_ == Phase::kServing) AwaitNeeds(TakeSent());
  if (phase_ == Phase::kLingering) Linger();
  if (CanReceive()) Wake();
  if (phase_ == Phase::kClosed && socket_.released() && !session_->at_writer())
    worker_.Destroy(*this);
}

void Connection::Drain() {
  if (phase_ == Phase::kServing) session_->Drain();
  Wake();
}

void Connection::Close() {
  Shut();
  Wake();
}

void Connection::Wake() { worker_.Wake(*this); }

protocol::Endpoints Connection::FindEndpoints() { return EndpointsOf(socket_.native_handle()); }

bool Connection::CanReceive() const {
  return socket_.readable() &&
         (phase_ == Phase::kServing ? needs_.input : phase_ == Phase::kLingering);
}

void Connection::TakeReceived(const Transfer& transfer) {
  const std::optional<size_t> size = socket_.Received(transfer);
  if (!size) return Shut();
  bytes_moved_since_ += *size;
  worker_.context().traffic.bytes_received.Add(*size);
  if (phase_ != Phase::kServing) return;
  if (socket_.input_ended()) session_->EndInput();
  if (*size == 0) return;
  received_ = true;
  active_at_ = worker_.turn_began_at();
  appetite_ = *size == transfer.wanted() ? protocol::kMaxReceiveSize : 2 * *size;
  scratch_ != nullptr ? session_->Receive({scratch_, *size}) : session_->ReceivedInRoom(*size);
}

void Connection::AwaitNeeds(bool sent_all) {
  if (phase_ != Phase::kServing) return;
  Instant alarm = std::min({needs_.wake_at, WatchForStall(), WatchForSilence()});
  if (phase_ != Phase::kServing) return;
  alarm = std::min(alarm, GatherLongRequest());
  if (sent_all && needs_.another_turn) {
    Wake();
  } else if (sent_all && needs_.close) {
    socket_.EndOutput();
    phase_ = Phase::kLingering;
    since_ = Now();
    return;
  }
  if (needs_.memory) alarm = std::min(alarm, Now() + protocol::kStarvedRetryInterval);
  worker_.SetAlarm(*this, alarm);
}

bool Connection::TakeSent() {
  Buffer* const output = session_->output();
  if (transfer_ != nullptr) {
    const std::optional<size_t> sent = socket_.Sent(*std::exchange(transfer_, nullptr));
    if (!sent) {
      Shut();
      return false;
    }
    NoteSent(*sent);
    output->Consume(*sent);
  }
  return output != nullptr && output->empty() && socket_.writable();
}

// A broken connection is left for the turn's own send to find.
size_t Connection::SendNow(std::span<const std::string_view> pieces) {
  const size_t sent = socket_.writable() ? socket_.Send(pieces).value_or(0) : 0;
  if (sent > 0) NoteSent(sent);
  return sent;
}

void Connection::NoteSent(size_t size) {
  bytes_moved_since_ += size;
  if (size > 0) active_at_ = worker_.turn_began_at();
  worker_.context().traffic.bytes_sent.Add(size);
  if (peer_is_slow()) Wake();
}

void Connection::Linger() {
  const Instant now = Now();
  const bool delivered = now >= since_ + kLingerCheckInterval && socket_.delivered();
  if (socket_.input_ended() || delivered || now >= since_ + kLongestLinger) return Shut();
  worker_.SetAlarm(*this, now + kLingerCheckInterval);
}

void Connection::Shut() {
  phase_ = Phase::kClosed;
  socket_.Close();
  worker_.SetAlarm(*this, Instant::max());
}

// The rest of a long request comes in many packets, and waking for each costs more than copying it.
// A turn that brought nothing ends the gathering, so a slow peer's progress is still seen.
Instant Connection::GatherLongRequest() {
  const bool received = std::exchange(received_, false);
  if (socket_.readable() && needs_.input) return Instant::max();
  const size_t rest = received && needs_.input ? session_->ReceiveRoom().size() : 0;
  socket_.SetLowWater(rest >= kLeastGathered ? rest : 1);
  return socket_.low_water() > 1 ? Now() + kLongestGathering : Instant::max();
}

Instant Connection::WatchForStall() {
  const size_t held = account_.held.load(std::memory_order_relaxed);
  if (held == 0) return since_ = Instant::max();
  if (session_->at_writer()) return Instant::max();  // the writer's return brings the next look

  const Instant now = Now();
  const bool progressed = bytes_moved_since_ >= kLeastProgress || held < held_since_ ||
                          (was_starved_ && !needs_.memory);
  if (since_ == Instant::max() || progressed) {
    since_ = now;
    held_since_ = held;
    bytes_moved_since_ = 0;
  }
  was_starved_ = needs_.memory;
  const Instant due = since_ + (needs_.memory ? kStarvedStallTime : kStallTime);
  if (now < due) return due;
  if (account_.pool.budget().ShortSince(now - kStallTime)) {
    LogWarning("buffer-memory is short: closing a stalled connection that holds {} bytes", held);
    Shut();
  }
  return now + kStallTime;
}

// The alarm moves only when it has rung, so a request costs no more than noting the time.
Instant Connection::WatchForSilence() {
  const protocol::ConnectionLimits& limits = worker_.context().backend.connection_limits;
  const Instant now = worker_.turn_began_at();
  if (presence_ == Presence::kShakingHands && session_->established()) {
    presence_ = Presence::kPresent;
    silence_due_ = limits.idle_timeout == 0s ? Instant::max() : now + limits.idle_timeout;
  }
  if (now < silence_due_) return silence_due_;

  if (presence_ == Presence::kShakingHands) {
    late_handshakes.Note();
    Shut();
    return Instant::max();
  }
  if (session_->in_use()) active_at_ = now;
  silence_due_ = active_at_ + limits.idle_timeout;
  if (now < silence_due_) return silence_due_;
  // It is asked to leave first, which lets a gRPC client move a new call elsewhere.
  std::exchange(presence_, Presence::kDismissed) == Presence::kDismissed ? Shut() : Drain();
  return silence_due_ = now + std::min<Instant::duration>(limits.idle_timeout, kLongestLinger);
}

}  // namespace lull::net
