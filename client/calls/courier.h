#pragma once

#include <deque>
#include <functional>
#include <utility>

#include "client/calls/waiting_room.h"
#include "lull/result.h"

namespace lull {
inline namespace client_v1 {

// Tells users how their calls have ended, in order, whichever thread finds out. Their callbacks run
// only on the client's thread. For the thread that is taking a turn of the event loop.
//
// A callback may wait for a thread whose call ended before its own. So none runs until all such
// threads are free to return.
class Courier {
 public:
  // Whose code hears of an end. That of a blocking call is the client's own, and runs anywhere.
  enum class Audience : bool { kClient, kUser };

  explicit Courier(WaitingRoom& room) : room_(room) {}

  // On the client's thread, this first tells what others have left.
  void BeginTurn(bool on_own_thread) {
    on_own_thread_ = on_own_thread;
    told_ = 0;
    while (has_deferred() && MayRunUsersCode()) {
      room_.Wake(TakeAnswered());
      const std::function<void()> tell = std::move(deferred_.front());
      deferred_.pop_front();
      tell();
    }
  }

  // Calls `hear(news)`, now or in a later turn of the client's thread.
  template <typename Hear, typename Reply>
  void Tell(Audience audience, Hear& hear, Result<Reply>&& news) {
    if (has_deferred() || (audience == Audience::kUser && !MayRunUsersCode())) {
      deferred_.emplace_back(
          [hear = std::move(hear), news = std::move(news)]() mutable { hear(std::move(news)); });
      return;
    }
    if (audience == Audience::kUser && !answered_.empty()) room_.Wake(TakeAnswered());
    ++told_;
    hear(std::move(news));
  }

  // How many have heard at once in this turn.
  unsigned told() const { return told_; }
  bool has_deferred() const { return !deferred_.empty(); }

  // Waking is best left until the turn is over, since the woken thread will soon want a turn too.
  void WakeLater(Waiter& waiter) { answered_.Add(waiter); }
  WaitingRoom::List TakeAnswered() { return std::exchange(answered_, {}); }
  // For a thread whose call has ended, but that cannot return without one more turn.
  void Hold() { ++holds_; }
  void Release() { --holds_; }

 private:
  bool MayRunUsersCode() const { return on_own_thread_ && holds_ == 0; }

  WaitingRoom& room_;
  bool on_own_thread_ = false;
  unsigned told_ = 0;
  unsigned holds_ = 0;
  std::deque<std::function<void()>> deferred_;
  WaitingRoom::List answered_;
};

}  // namespace client_v1
}  // namespace lull
