#pragma once

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cstdint>
#include <utility>

namespace lull {
inline namespace client_v1 {

// A thread that is in a blocking call. It is woken once.
//
// The standard semaphores spin and yield before they sleep, which is wasted on a round trip, and
// must outlive their release().
class Waiter {
 public:
  // In the order added.
  class List {
   public:
    bool empty() const { return first_ == nullptr; }

    void Add(Waiter& waiter) {
      (empty() ? first_ : last_->next_) = &waiter;
      last_ = &waiter;
    }

    void WakeAll() const {
      for (Waiter* waiter = first_; waiter != nullptr;)
        std::exchange(waiter, waiter->next_)->Wake();
    }

   private:
    Waiter* first_ = nullptr;
    Waiter* last_ = nullptr;
  };

  void Sleep() {
    State state = State::kAwake;
    if (!state_.compare_exchange_strong(state, State::kAsleep)) return;
    while (state_.load() == State::kAsleep) Futex(&state_, FUTEX_WAIT_PRIVATE, State::kAsleep);
  }

  // The waiter may be gone before this returns. The system call needs only its address.
  void Wake() {
    const void* const address = &state_;
    if (state_.exchange(State::kWoken) == State::kAsleep) Futex(address, FUTEX_WAKE_PRIVATE, 1);
  }

 private:
  enum class State : uint32_t { kAwake, kAsleep, kWoken };

  static void Futex(const void* address, int operation, auto argument) {
    syscall(SYS_futex, address, operation, static_cast<uint32_t>(argument), nullptr, nullptr, 0);
  }

  std::atomic<State> state_ = State::kAwake;
  Waiter* next_ = nullptr;
};

}  // namespace client_v1
}  // namespace lull
