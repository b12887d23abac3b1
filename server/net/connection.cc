#include "server/net/connection.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <chrono>
#include <utility>

#include "server/net/worker.h"

namespace lull::net {
namespace {

using namespace std::chrono_literals;
using protocol::Instant;
using protocol::kStallTime;

// With the budget used up, small requests still get in, and each overdraws it by no more than this.
constexpr size_t kFrugalRead = 1024;

// While the budget is short, a connection that holds buffers must move this much in kStallTime. One
// that itself waits for memory gets longer, and is closed only to break a deadlock.
constexpr size_t kLeastProgress = 16 * 1024;
constexpr std::chrono::seconds kStarvedStallTime = 10s;

constexpr std::chrono::milliseconds kLingerCheckInterval = 50ms;
constexpr std::chrono::seconds kLongestLinger = 5s;

Instant Now() { return std::chrono::steady_clock::now(); }

}  // namespace

Connection::Connection(Worker& worker, int descriptor, boost::asio::ip::tcp family,
                       const protocol::SessionFactory& make_session)
    : worker_(worker),
      socket_(worker.io(), descriptor, family, *this),
      local_port_(socket_.local_port()),
      account_{worker.context().pool},
      session_(make_session(worker.context(), *this)) {
  worker_.context().traffic.connections_opened.Add();
}

Connection::~Connection() { worker_.context().traffic.connections_closed.Add(); }

size_t Connection::Read(std::span<char> scratch) {
  if (!CanReceive()) return 0;
  const size_t most = account_.pool.HasRoom() ? protocol::kMaxReceiveSize : kFrugalRead;
  const std::span<char> room =
      phase_ == Phase::kServing ? session_->ReceiveRoom() : std::span<char>();
  const std::span<char> into = room.empty() ? scratch.first(most) : room;
  const std::optional<size_t> size = socket_.Receive(into);
  if (!size) {
    Shut();
    return 0;
  }
  bytes_moved_since_ += *size;
  worker_.context().traffic.bytes_received.Add(*size);
  input_just_ended_ = socket_.input_ended();
  if (room.empty()) {
    received_ = {scratch.data(), *size};
  } else {
    session_->ReceivedInRoom(*size);
  }
  return received_.size();
}

void Connection::Work() {
  const std::string_view received = std::exchange(received_, {});
  if (phase_ != Phase::kServing) return;
  if (!received.empty()) session_->Receive(received);
  if (std::exchange(input_just_ended_, false)) session_->EndInput();
  needs_ = session_->Work();
}

void Connection::Write() {
  if (phase_ == Phase::kServing) AwaitNeeds(Send());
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

bool Connection::CanReceive() const {
  return socket_.readable() &&
         (phase_ == Phase::kServing ? needs_.input : phase_ == Phase::kLingering);
}

void Connection::AwaitNeeds(bool sent_all) {
  Instant alarm = std::min(needs_.wake_at, WatchForStall());
  if (phase_ != Phase::kServing) return;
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

bool Connection::Send() {
  protocol::Buffer* const output = session_->output();
  if (output == nullptr || !socket_.writable()) return false;
  if (output->empty()) return true;

  const std::optional<size_t> sent = socket_.Send(output->view());
  if (!sent) {
    Shut();
    return false;
  }
  NoteSent(*sent);
  output->Consume(*sent);
  return output->empty();
}

// A broken connection is left for the turn's own send to find.
size_t Connection::SendNow(std::span<const std::string_view> pieces) {
  const size_t sent = socket_.writable() ? socket_.Send(pieces).value_or(0) : 0;
  if (sent > 0) NoteSent(sent);
  return sent;
}

void Connection::NoteSent(size_t size) {
  bytes_moved_since_ += size;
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

// Returns when to look again.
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
    spdlog::warn("buffer-memory is short: closing a stalled connection that holds {} bytes", held);
    Shut();
  }
  return now + kStallTime;
}

}  // namespace lull::net
