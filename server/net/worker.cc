#include "server/net/worker.h"

#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/post.hpp>
#include <chrono>
#include <utility>

#include "server/rcu/reader_thread.h"

namespace lull::net {

using protocol::Instant;

Worker::Worker(const protocol::Backend& backend)
    : context_(backend, [this] { boost::asio::post(io_, [this] { context_.port.Service(); }); }),
      scratch_(protocol::kMaxReceiveSize) {}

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
    ForEachConnection(&Connection::Drain);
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
    io_.run_one();
    reader.GoOffline();
    while (!awake_.empty()) {
      Connection& connection = awake_.front();
      awake_.pop_front();
      connection.Pump();
      reader.GoOffline();
    }
  }
}

void Worker::ForEachConnection(void (Connection::*action)()) {
  // Steps ahead first, since the action may destroy the connection.
  for (auto next = connections_.begin(); next != connections_.end();) (*next++.*action)();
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
    ForEachConnection(&Connection::Close);
  }
  while (!alarms_.empty() && alarms_.begin()->alarm_at <= now) {
    Wake(*alarms_.begin());
    alarms_.erase(alarms_.begin());
  }
  RingBy(alarms_.empty() ? drain_deadline_ : std::min(drain_deadline_, alarms_.begin()->alarm_at));
}

}  // namespace lull::net
