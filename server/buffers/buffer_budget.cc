#include "server/buffers/buffer_budget.h"

namespace lull {

bool BufferBudget::TryCharge(size_t bytes) {
  const size_t ceiling = bytes > kLargeBlock ? limit_ / 4 * 3 : limit_;
  if (ChargeWithin(bytes, ceiling)) return true;
  // Others may take what is freed, so it has a few tries.
  for (int tries = 0; tries < 3 && MakeRoom(bytes, ceiling); ++tries) {
    if (ChargeWithin(bytes, ceiling)) return true;
  }
  NoteShortage();
  return false;
}

bool BufferBudget::MakeRoom(size_t bytes, size_t ceiling) {
  // A hopeless request empties no shelf.
  if (bytes > ceiling || used() + bytes > ceiling + shelves_.granted()) return false;
  if (used() + bytes > ceiling) shelves_.EmptyUntil(ceiling - bytes);
  return used() + bytes <= ceiling;
}

void BufferBudget::Overdraw(size_t bytes) {
  const size_t before = used_.fetch_add(bytes, std::memory_order_relaxed);
  NoteChange(before, before + bytes);
  if (before + bytes >= limit_) Reclaim();
}

void BufferBudget::Refund(size_t bytes) {
  if (bytes == 0) return;
  const size_t before = used_.fetch_sub(bytes, std::memory_order_relaxed);
  NoteChange(before, before - bytes);
}

// Shelves take nothing while the budget is used up, so a lasting shortage takes no lock here.
void BufferBudget::Reclaim() {
  if (shelves_.granted() > 0) shelves_.EmptyUntil(limit_ - 1);
}

void BufferBudget::NoteShortage() {
  last_shortage_.store(std::chrono::steady_clock::now(), std::memory_order_relaxed);
}

bool BufferBudget::ChargeWithin(size_t bytes, size_t ceiling) {
  for (size_t before = used(); before + bytes <= ceiling;) {
    if (!used_.compare_exchange_weak(before, before + bytes, std::memory_order_relaxed)) continue;
    NoteChange(before, before + bytes);
    return true;
  }
  return false;
}

void BufferBudget::NoteChange(size_t before, size_t after) {
  if ((before >= limit_) == (after >= limit_)) return;
  crossings_.fetch_add(after > before ? 1 : -1, std::memory_order_relaxed);
}

}  // namespace lull
