#include "server/net/worker.h"

#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/post.hpp>
#include <boost/container/static_vector.hpp>
#include <chrono>
#include <span>
#include <utility>

namespace lull::net {

namespace {

using protocol::Instant;

// These bound a turn, and so how long its first reply waits for its last request.
constexpr size_t kMaxConnectionsPerTurn = 32;
constexpr size_t kScratchSize = 2 * protocol::kMaxReceiveSize;

constexpr unsigned kTurnsBetweenLooks = 16;

}  // namespace

Worker::Worker(const protocol::Backend& backend)
    : context_(backend, [this] { boost::asio::post(io_, [this] { context_.port.Collect(); }); }),
      scratch_(kScratchSize) {}

void Worker::Adopt(int descriptor, boost::asio::ip::tcp family,
                   const protocol::SessionFactory& make_session) {
  boost::asio::post(io_, [=, this] {
    if (!context_.pool.HasRoom()) {
      close(descriptor);
      return context_.traffic.connections_refused.Add();
    }
    connections_.push_back(
        *context_.pool.Make<Connection>(*this, descriptor, family, make_session).release());
    Wake(connections_.back());
  });
}

void Worker::Drain(Instant deadline) {
  boost::asio::post(io_, [this, deadline] {
    context_.draining = true;
    drain_deadline_ = deadline;
    RingBy(deadline);
    for (Connection& connection : connections_) connection.Drain();
  });
}

void Worker::Start() {
  thread_ = std::thread([this] { Run(); });
}

void Worker::Wake(Connection& connection) {
  if (!connection.awake_hook.is_linked()) awake_.push_back(connection);
}

void Worker::SetAlarm(Connection& connection, Instant time) {
  if (connection.alarm_hook.is_linked()) {
    if (connection.alarm_at == time) return;
    connection.alarm_hook.unlink();
  }
  if (time == Instant::max()) return;
  connection.alarm_at = time;
  alarms_.insert(connection);
  RingBy(time);
}

void Worker::Destroy(Connection& connection) { context_.pool.Reclaim(connection).reset(); }

void Worker::Run() {
  pthread_setname_np(pthread_self(), "lull-worker");
  context_.pool.BindToThisThread();
  rcu::ReaderThread reader;
  const auto keep_waiting = boost::asio::make_work_guard(io_);
  while (!context_.draining || !connections_.empty()) {
    AwaitEvents();
    TakeTurn(reader);
  }
}

// Handlers only take note of events, so the thread is offline throughout.
void Worker::AwaitEvents() {
  size_t events = awake_.empty() ? io_.run_one() : io_.poll_one();
  // Finding that no more are ready costs a system call, so a quiet worker looks only now and then.
  if (turns_since_a_crowd_++ % kTurnsBetweenLooks != 0) return;
  while (events < kMaxConnectionsPerTurn && io_.poll_one() > 0) ++events;
  if (events > 1) turns_since_a_crowd_ = 0;
}

// All reads, then all the work, then all writes. A system call can cool the caches and the TLB, so
// the work costs far less in one run than it would between them.
void Worker::TakeTurn(rcu::ReaderThread& reader) {
  boost::container::static_vector<Connection*, kMaxConnectionsPerTurn> turn;
  std::span<char> scratch(reinterpret_cast<char*>(scratch_.region().data()), kScratchSize);
  while (!awake_.empty() && turn.size() < turn.capacity() &&
         scratch.size() >= protocol::kMaxReceiveSize) {
    turn.push_back(&awake_.front());
    awake_.pop_front();
    scratch = scratch.subspan(turn.back()->Read(scratch));
  }
  for (Connection* connection : turn) {
    connection->Work();
    reader.GoOffline();
  }
  for (Connection* connection : turn) connection->Write();
  context_.port.Flush();
}

// The timer is only ever brought forward. Ringing for nothing costs less than resetting it often.
void Worker::RingBy(Instant time) {
  if (time >= rings_at_) return;
  rings_at_ = time;
  timer_.expires_at(time);
  timer_.async_wait([this](boost::system::error_code cancelled) {
    if (!cancelled) Ring();
  });
}

void Worker::Ring() {
  const Instant now = std::chrono::steady_clock::now();
  rings_at_ = Instant::max();
  if (now >= drain_deadline_) {
    drain_deadline_ = Instant::max();
    for (Connection& connection : connections_) connection.Close();
  }
  while (!alarms_.empty() && alarms_.begin()->alarm_at <= now) {
    Wake(*alarms_.begin());
    alarms_.erase(alarms_.begin());
  }
  RingBy(alarms_.empty() ? drain_deadline_ : std::min(drain_deadline_, alarms_.begin()->alarm_at));
}

}  // namespace lull::net
