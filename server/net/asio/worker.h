#pragma once

#include <boost/asio/io_context.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/intrusive/list.hpp>
#include <boost/intrusive/set.hpp>
#include <thread>

#include "common/mapping.h"
#include "server/net/asio/connection.h"
#include "server/net/asio/doorbell.h"
#include "server/net/asio/transfers.h"
#include "server/net/engine.h"
#include "server/protocol/context.h"
#include "server/protocol/session.h"
#include "server/rcu/reader_thread.h"

namespace lull::net {

// One thread, its event loop and its connections. It is a QSBR reader: online from a turn's
// first lookup to the end of its work, and so never while it blocks.
class Worker {
 public:
  Worker(const protocol::Backend& backend, bool use_io_uring);

  // Any thread may call these.
  void Adopt(Descriptor socket, const Service& service);
  // The thread ends when its connections have closed, which at `deadline` they are made to.
  void Drain(Instant deadline);

  // For the main thread.
  void Start(const ThreadPlan& plan);
  void Join() {
    if (thread_.joinable()) thread_.join();
  }

  // For its connections.
  boost::asio::io_context& io() { return io_; }
  protocol::Context& context() { return context_; }
  Instant turn_began_at() const { return turn_began_at_; }
  // These give the connection a turn: soon, or at a time (never, with the maximum).
  void Wake(Connection& connection);
  void SetAlarm(Connection& connection, Instant time);
  void Destroy(Connection& connection);

 private:
  template <Connection::ListHook Connection::*Hook>
  using List =
      boost::intrusive::list<Connection,
                             boost::intrusive::member_hook<Connection, Connection::ListHook, Hook>,
                             boost::intrusive::constant_time_size<false>>;

  struct SoonerAlarm {
    bool operator()(const Connection& a, const Connection& b) const {
      return a.alarm_at < b.alarm_at;
    }
  };
  using Alarms = boost::intrusive::multiset<
      Connection,
      boost::intrusive::member_hook<Connection, Connection::SetHook, &Connection::alarm_hook>,
      boost::intrusive::compare<SoonerAlarm>, boost::intrusive::constant_time_size<false>>;

  void Run();
  void AwaitEvents();
  void TakeTurn(rcu::ReaderThread& reader);
  void RingBy(Instant time);
  void Ring();

  // Only this thread touches its sockets, so they need no locks. Other threads may still post.
  boost::asio::io_context io_{BOOST_ASIO_CONCURRENCY_HINT_UNSAFE_IO};
  protocol::Context context_;
  const Mapping scratch_;  // for one turn's input
  Transfers transfers_;
  Instant turn_began_at_;
  unsigned turns_since_a_crowd_ = 0;

  List<&Connection::member_hook> connections_;  // owns them
  List<&Connection::awake_hook> awake_;
  Alarms alarms_;
  boost::asio::steady_timer timer_{io_};  // one serves every alarm
  Instant rings_at_ = Instant::max();
  Instant drain_deadline_ = Instant::max();

  Doorbell jobs_returned_{io_};  // after all that handlers use, since it may run some as it goes
  std::thread thread_;
};

}  // namespace lull::net
