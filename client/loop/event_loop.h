#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <thread>
#include <variant>
#include <vector>

#include "client/calls/courier.h"
#include "client/loop/schedule.h"
#include "client/transport/transport.h"

namespace lull {
inline namespace client_v1 {

// Does the I/O of some nodes, in turns, of which there is one at a time. A turn takes in what has
// arrived, starts the calls that have been posted, and sends them together.
//
// Its own thread keeps time, runs users' callbacks, and takes the turns that nobody else does. A
// thread in a blocking call takes the turn that sends it. If it is the only one, it also waits for
// the reply itself, so that the call involves no second thread.
class EventLoop {
 public:
  using Slot = Schedule::Slot;

  // A blocking call. What its thread posts, until Await(), is part of it.
  class BlockingCall {
   public:
    explicit BlockingCall(EventLoop& loop);
    ~BlockingCall();
    BlockingCall(const BlockingCall&) = delete;
    BlockingCall& operator=(const BlockingCall&) = delete;

    // Once: in a turn, or on its own thread before Await().
    void End();
    // As on the loop's own thread, an exception in the middle of a turn ends the process.
    void Await() noexcept;  // NOLINT(bugprone-exception-escape)

   private:
    friend class EventLoop;

    // False if it is yet to be woken.
    bool TakeTurns();
    void StandInUntilEnded(std::unique_lock<std::mutex>& turn);

    static inline thread_local BlockingCall* beginning_ = nullptr;

    EventLoop& loop_;
    Waiter waiter_;
    bool refused_ = false;
    // Set under the inbox's mutex. Then this and the rest are under the turn's.
    bool owes_turn_ = false;
    bool ended_ = false;
    bool awaits_input_ = false;
  };

  // Throws as the transport does.
  explicit EventLoop(const ClientOptions& options);

  const TransportOptions& transport_options() const { return transport_options_; }

  // Before there are turns. Throws as Transport::Connect() does.
  Slot& AddNode(Node::Plan plan) { return schedule_.Add(std::move(plan), *transport_, courier_); }

  // Either this gives the loop a thread of its own,
  void Start();
  // or one thread does all the posting, makes no blocking call, and calls these two in turn. Calls
  // may end in either. The second may return for no reason.
  void Send();
  void Receive(Clock::time_point deadline);

  // For any thread. Each returns false, and leaves its argument, once Close() has begun.
  [[nodiscard]] bool Post(Slot& slot, AnyCall& call);
  [[nodiscard]] bool Post(Slot& slot, std::shared_ptr<Subscription>& subscription);
  // Has the node looked at again.
  void Stir(Slot& slot);

  // Refuses new calls, waits for the others and ends the thread. It must follow Start().
  void Close();

  bool OnOwnThread() const { return std::this_thread::get_id() == thread_id_; }

 private:
  struct Posted {
    Slot* slot;
    std::variant<std::monostate, AnyCall, std::shared_ptr<Subscription>> work;
  };

  bool Enqueue(Slot& slot, auto& work, BlockingCall* part_of);
  void Run();
  // These need the turn's mutex.
  void StartPosted();
  void EndTurn(std::unique_lock<std::mutex>& turn);
  // For any thread but the loop's own.
  void EndGuestTurn(std::unique_lock<std::mutex>& turn);

  const TransportOptions transport_options_;
  const std::unique_ptr<Transport> transport_;

  alignas(64) std::mutex inbox_mutex_;
  std::vector<Posted> inbox_;
  bool turn_promised_ = false;  // somebody is going to empty the inbox
  bool close_requested_ = false;
  std::atomic<unsigned> blocked_threads_ = 0;
  std::atomic<unsigned> waking_threads_ = 0;  // that have posted, and are waking the loop's
  WaitingRoom waiting_room_;

  alignas(64) std::mutex turn_mutex_;
  Courier courier_{waiting_room_};
  Schedule schedule_;
  std::vector<Posted> taken_;  // trades places with the inbox, so that both keep their capacity
  bool closing_ = false;
  Clock::time_point thread_wakes_at_ = Clock::time_point::max();

  std::thread thread_;
  std::thread::id thread_id_;
};

}  // namespace client_v1
}  // namespace lull
