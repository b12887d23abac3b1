#include "server/net/asio/worker.h"

#include <algorithm>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/post.hpp>
#include <boost/container/static_vector.hpp>
#include <chrono>
#include <span>
#include <utility>

#include "server/access/refusal_log.h"

namespace lull::net {

namespace {

// These bound a turn, and so how long its first reply waits for its last request.
constexpr size_t kMaxConnectionsPerTurn = Transfers::kCapacity;
constexpr size_t kScratchSize = 4 * protocol::kMaxReceiveSize;

constexpr unsigned kTurnsBetweenLooks = 16;

constinit RefusalLog refusals("refused a connection: buffer-memory is used up");

}  // namespace

Worker::Worker(const protocol::Backend& backend, bool use_io_uring)
    : context_(backend, [this] { jobs_returned_.Ring(); }),
      scratch_(kScratchSize),
      transfers_(use_io_uring) {}

void Worker::Adopt(Descriptor socket, const Service& service) {
  boost::asio::post(io_, [this, socket = std::move(socket), &service]() mutable {
    if (!context_.pool.HasRoom()) {
      refusals.Note();
      context_.traffic.connections_closed.Add();
      return context_.traffic.connections_refused.Add();
    }
    connections_.push_back(
        *context_.pool.Make<Connection>(*this, std::move(socket), service).release());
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

void Worker::Start(const ThreadPlan& plan) {
  thread_ = plan.Start([this] { Run(); });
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
  context_.pool.BindToThisThread();
  rcu::ReaderThread reader;
  const auto keep_waiting = boost::asio::make_work_guard(io_);
  while (!context_.draining || !connections_.empty()) {
    AwaitEvents();
    if (jobs_returned_.Answer()) context_.port.Collect();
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

// All receives, then all the work, then all sends. The first and the last can each be one system
// call. And as a system call cools the caches and the TLB, the work costs less in one run.
void Worker::TakeTurn(rcu::ReaderThread& reader) {
  turn_began_at_ = std::chrono::steady_clock::now();
  boost::container::static_vector<Connection*, kMaxConnectionsPerTurn> turn;
  std::span<char> scratch(reinterpret_cast<char*>(scratch_.region().data()), kScratchSize);
  while (!awake_.empty() && turn.size() < turn.capacity() &&
         scratch.size() >= protocol::kMaxReceiveSize) {
    turn.push_back(&awake_.front());
    awake_.pop_front();
    scratch = scratch.subspan(turn.back()->PlanReceive(scratch, transfers_));
  }
  transfers_.Run();
  for (Connection* connection : turn) connection->TakeInput();
  if (turn.size() > 1) {
    // Their first lookups then miss the cache together, as those of one pipeline do.
    for (Connection* connection : turn) connection->Prefetch(store::Prefetch::kBucket);
    for (Connection* connection : turn) connection->Prefetch(store::Prefetch::kItem);
  }
  for (Connection* connection : turn) {
    connection->Work();
    reader.Quiesce();
  }
  reader.GoOffline();
  for (Connection* connection : turn) connection->PlanSend(transfers_);
  transfers_.Run();
  for (Connection* connection : turn) connection->EndTurn();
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
