#include "server/buffers/buffer_budget.h"

namespace lull {

bool BufferBudget::TryCharge(size_t bytes) {
  const size_t ceiling = bytes > kLargeBlock ? limit_ / 4 * 3 : limit_;
  size_t before = used();
  while (before + bytes <= ceiling) {
    if (used_.compare_exchange_weak(before, before + bytes, std::memory_order_relaxed)) return true;
  }
  NoteShortage();
  return false;
}

void BufferBudget::NoteShortage() {
  last_shortage_.store(std::chrono::steady_clock::now(), std::memory_order_relaxed);
}

}  // namespace lull
