#include "server/net/connection.h"

#include <linux/sockios.h>
#include <spdlog/spdlog.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <boost/asio/post.hpp>
#include <chrono>
#include <utility>

#include "server/net/worker.h"

namespace lull::net {
namespace {

using namespace std::chrono_literals;
using boost::system::error_code;
using protocol::Instant;

// Rounds of work and sending that one connection gets before the others have a turn.
constexpr int kMaxRounds = 4;

// With the budget used up, small requests still get in, and each overdraws it by no more than this.
constexpr size_t kFrugalRead = 1024;

// While the budget is short, a connection that holds buffers must move this much in this time. One
// that itself waits for memory gets longer, and is closed only to break a deadlock.
constexpr size_t kLeastProgress = 16 * 1024;
constexpr std::chrono::seconds kStallTime = 2s;
constexpr std::chrono::seconds kStarvedStallTime = 10s;

constexpr std::chrono::milliseconds kLingerCheckInterval = 50ms;
constexpr std::chrono::seconds kLongestLinger = 5s;

Instant Now() { return std::chrono::steady_clock::now(); }

uint16_t LocalPort(const Socket& socket) {
  error_code ignored;
  return socket.local_endpoint(ignored).port();
}

}  // namespace

Connection::Connection(Worker& worker, Socket socket, const protocol::SessionFactory& make_session)
    : worker_(worker),
      socket_(std::move(socket)),
      local_port_(LocalPort(socket_)),
      account_{worker.context().pool},
      session_(make_session(worker.context(), *this)) {
  // If these fail, so does the first read.
  error_code ignored;
  socket_.non_blocking(true, ignored);
  socket_.set_option(boost::asio::ip::tcp::no_delay(true), ignored);
  socket_.set_option(Socket::keep_alive(true), ignored);
  worker_.context().traffic.connections_opened.Add();
}

Connection::~Connection() { worker_.context().traffic.connections_closed.Add(); }

void Connection::Pump() {
  if (phase_ == Phase::kServing) Serve();
  if (phase_ == Phase::kLingering) Linger();
  const bool awaited = awaiting_readable_ || awaiting_writable_ || awaiting_turn_;
  if (phase_ == Phase::kClosed && !awaited && !session_->at_writer()) worker_.Destroy(*this);
}

void Connection::Drain() {
  if (phase_ == Phase::kServing) session_->Drain();
  Pump();
}

void Connection::Close() {
  Shut();
  Pump();
}

void Connection::Wake() { worker_.Wake(*this); }

void Connection::Serve() {
  bool sent_all = false;
  int rounds = 0;
  do {
    needs_ = session_->Work();
    sent_all = Send();
  } while (sent_all && needs_.another_turn && ++rounds < kMaxRounds);

  Instant alarm = std::min(needs_.wake_at, WatchForStall());
  if (phase_ != Phase::kServing) return;
  if (sent_all && needs_.another_turn) {
    AwaitTurn();
  } else if (sent_all && needs_.close) {
    error_code ignored;
    socket_.shutdown(Socket::shutdown_send, ignored);
    phase_ = Phase::kLingering;
    since_ = Now();
    return;
  }
  if (needs_.input) AwaitReadable();
  if (needs_.memory) alarm = std::min(alarm, Now() + protocol::kStarvedRetryInterval);
  worker_.SetAlarm(*this, alarm);
}

bool Connection::Send() {
  protocol::Buffer* const output = session_->output();
  if (output == nullptr || awaiting_writable_) return false;
  if (output->empty()) return true;

  error_code error;
  const size_t sent = socket_.write_some(boost::asio::buffer(output->view()), error);
  if (error && error != boost::asio::error::would_block) {
    Shut();
    return false;
  }
  bytes_moved_since_ += sent;
  worker_.context().traffic.bytes_sent.Add(sent);
  output->Consume(sent);
  if (!output->empty()) AwaitWritable();
  return output->empty();
}

void Connection::Receive() {
  if (phase_ == Phase::kClosed || (phase_ == Phase::kServing && !needs_.input)) return;
  const std::span<char> scratch =
      account_.pool.HasRoom() ? worker_.scratch() : worker_.scratch().first(kFrugalRead);
  error_code error;
  const size_t size = socket_.read_some(boost::asio::buffer(scratch.data(), scratch.size()), error);
  bytes_moved_since_ += size;
  worker_.context().traffic.bytes_received.Add(size);
  input_ended_ = error == boost::asio::error::eof;
  if (error && !input_ended_ && error != boost::asio::error::would_block) return Shut();
  if (phase_ != Phase::kServing) return;
  if (input_ended_) session_->EndInput();
  if (size > 0) session_->Receive({scratch.data(), size});
}

void Connection::Linger() {
  const Instant now = Now();
  int unacknowledged = 0;
  ioctl(socket_.native_handle(), SIOCOUTQ, &unacknowledged);
  const bool delivered = unacknowledged == 0 && now >= since_ + kLingerCheckInterval;
  if (input_ended_ || delivered || now >= since_ + kLongestLinger) return Shut();
  AwaitReadable();
  worker_.SetAlarm(*this, now + kLingerCheckInterval);
}

void Connection::Shut() {
  phase_ = Phase::kClosed;
  error_code ignored;
  socket_.close(ignored);
  worker_.SetAlarm(*this, Instant::max());
}

// Returns when to look again.
Instant Connection::WatchForStall() {
  if (account_.held.load(std::memory_order_relaxed) == 0 || session_->at_writer()) {
    return since_ = Instant::max();
  }
  const Instant now = Now();
  if (since_ == Instant::max() || bytes_moved_since_ >= kLeastProgress) {
    since_ = now;
    bytes_moved_since_ = 0;
  }
  const Instant due = since_ + (needs_.memory ? kStarvedStallTime : kStallTime);
  if (now < due) return due;
  if (account_.pool.budget().ShortSince(now - kStallTime)) {
    spdlog::warn("buffer-memory is short: closing a stalled connection that holds {} bytes",
                 account_.held.load(std::memory_order_relaxed));
    Shut();
  }
  return now + kStallTime;
}

void Connection::AwaitReadable() {
  if (std::exchange(awaiting_readable_, true)) return;
  socket_.async_wait(Socket::wait_read, [this](error_code /*seen again by the read*/) {
    awaiting_readable_ = false;
    Receive();
    Pump();
  });
}

void Connection::AwaitWritable() {
  awaiting_writable_ = true;
  socket_.async_wait(Socket::wait_write, [this](error_code /*seen again by the write*/) {
    awaiting_writable_ = false;
    Pump();
  });
}

void Connection::AwaitTurn() {
  if (std::exchange(awaiting_turn_, true)) return;
  boost::asio::post(socket_.get_executor(), [this] {
    awaiting_turn_ = false;
    Pump();
  });
}

}  // namespace lull::net
