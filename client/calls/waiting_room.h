#pragma once

#include <array>
#include <atomic>
#include <cstdint>

namespace lull {
inline namespace client_v1 {

// A thread that is in a blocking call. It is woken once.
class Waiter {
 private:
  friend class WaitingRoom;

  static constexpr uint32_t kAwake = UINT32_MAX;
  static constexpr uint32_t kWoken = kAwake - 1;

  std::atomic<uint32_t> state_ = kAwake;  // or the seat that it sleeps in
  Waiter* next_ = nullptr;
};

// Where waiters sleep. Thread-safe.
//
// With a semaphore each, every one would take a system call to wake, and might then take the CPU
// from its waker. Here those that came together share a futex, and one call wakes up to 32 of them.
class WaitingRoom {
 public:
  // In the order added.
  class List {
   public:
    bool empty() const { return first_ == nullptr; }

    void Add(Waiter& waiter) {
      (empty() ? first_ : last_->next_) = &waiter;
      last_ = &waiter;
    }

   private:
    friend class WaitingRoom;

    Waiter* first_ = nullptr;
    Waiter* last_ = nullptr;
  };

  void Sleep(Waiter& waiter);
  // Each waiter may be gone before this returns.
  void Wake(const List& waiters);

 private:
  // A seat is a bit of one futex. Beyond this many, waiters share seats and wake now and then in
  // vain.
  static constexpr uint32_t kSeatsPerRow = 32;
  static constexpr uint32_t kRows = 64;

  std::atomic<uint32_t> next_seat_ = 0;
  std::array<std::atomic<uint32_t>, kRows> rows_{};  // each counts its wakings
};

}  // namespace client_v1
}  // namespace lull
