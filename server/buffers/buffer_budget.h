#pragma once

#include <atomic>
#include <cstddef>

#include "common/instant.h"
#include "server/buffers/shelves.h"

namespace lull {

// The buffer-memory limit, shared by all workers. Thread-safe. Pools come here only when they grow
// or shrink. Blocks on their shelves count as used, and are freed before a charge is refused.
class BufferBudget {
 public:
  // Blocks larger than this may not take the last quarter of the budget. So however many large
  // transfers are under way, small requests are served.
  static constexpr size_t kLargeBlock = 128 * 1024;

  explicit BufferBudget(size_t limit) : limit_(limit), shelves_(*this, limit / 2) {}

  size_t limit() const { return limit_; }
  size_t used() const { return used_.load(std::memory_order_relaxed); }
  // For every request to ask. It reads a line that changes only when the answer does, and may lag
  // behind a charge or refund that has yet to return.
  bool exhausted() const { return crossings_.load(std::memory_order_relaxed) > 0; }

  [[nodiscard]] bool TryCharge(size_t bytes);
  // Whether `bytes` more would stay within `ceiling`, once shelved blocks are freed for it.
  [[nodiscard]] bool MakeRoom(size_t bytes, size_t ceiling);
  // For small amounts that cannot wait, such as an error reply.
  void Overdraw(size_t bytes);
  void Refund(size_t bytes);
  // Frees shelved blocks until the budget is no longer used up, or none is left.
  void Reclaim();

  // Records that somebody has to go without.
  void NoteShortage();
  bool ShortSince(Instant since) const {
    return last_shortage_.load(std::memory_order_relaxed) >= since;
  }

  Shelves& shelves() { return shelves_; }

 private:
  bool ChargeWithin(size_t bytes, size_t ceiling);
  void NoteChange(size_t before, size_t after);

  alignas(64) std::atomic<size_t> used_ = 0;
  std::atomic<Instant> last_shortage_{Instant::min()};

  alignas(64) const size_t limit_;
  // How often `used_` has reached the limit, less how often it has left it. Unlike a flag, this
  // comes out right in whatever order racing threads record their crossings.
  std::atomic<int> crossings_ = 0;

  alignas(64) Shelves shelves_;
};

}  // namespace lull
