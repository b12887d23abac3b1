#include "client/calls/waiting_room.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <climits>
#include <utility>

namespace lull {
inline namespace client_v1 {

void WaitingRoom::Sleep(Waiter& waiter) {
  const uint32_t seat = next_seat_++ % (kRows * kSeatsPerRow);
  uint32_t state = Waiter::kAwake;
  if (!waiter.state_.compare_exchange_strong(state, seat)) return;
  std::atomic<uint32_t>& row = rows_[seat / kSeatsPerRow];
  // A waking that comes after the look at the state has changed the row, so the kernel refuses.
  for (uint32_t wakings = row; waiter.state_ != Waiter::kWoken; wakings = row) {
    syscall(SYS_futex, &row, FUTEX_WAIT_BITSET_PRIVATE, wakings, nullptr, nullptr,
            1U << seat % kSeatsPerRow);
  }
}

void WaitingRoom::Wake(const List& waiters) {
  if (waiters.empty()) return;
  std::array<uint32_t, kRows> seats{};
  for (Waiter* next = waiters.first_; next != nullptr;) {
    const uint32_t seat = std::exchange(next, next->next_)->state_.exchange(Waiter::kWoken);
    if (seat != Waiter::kAwake) seats[seat / kSeatsPerRow] |= 1U << seat % kSeatsPerRow;
  }
  for (uint32_t row = 0; row < kRows; ++row) {
    if (seats[row] == 0) continue;
    ++rows_[row];
    syscall(SYS_futex, &rows_[row], FUTEX_WAKE_BITSET_PRIVATE, INT_MAX, nullptr, nullptr,
            seats[row]);
  }
}

}  // namespace client_v1
}  // namespace lull
