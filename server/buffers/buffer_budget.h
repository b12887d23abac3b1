#pragma once

#include <atomic>
#include <cstddef>

#include "common/instant.h"

namespace lull {

// The buffer-memory limit, shared by all workers. Thread-safe. Pools come here only when they grow
// or shrink, so steady traffic does not write this cache line.
class BufferBudget {
 public:
  // Blocks larger than this may not take the last quarter of the budget. So however many large
  // transfers are under way, small requests are served.
  static constexpr size_t kLargeBlock = 128 * 1024;

  explicit BufferBudget(size_t limit) : limit_(limit) {}

  size_t limit() const { return limit_; }
  size_t used() const { return used_.load(std::memory_order_relaxed); }
  bool exhausted() const { return used() >= limit_; }

  [[nodiscard]] bool TryCharge(size_t bytes);
  // For small amounts that cannot wait, such as an error reply.
  void Overdraw(size_t bytes) { used_.fetch_add(bytes, std::memory_order_relaxed); }
  void Refund(size_t bytes) { used_.fetch_sub(bytes, std::memory_order_relaxed); }

  // Records that somebody has to go without.
  void NoteShortage();
  bool ShortSince(Instant since) const {
    return last_shortage_.load(std::memory_order_relaxed) >= since;
  }

 private:
  const size_t limit_;
  alignas(64) std::atomic<size_t> used_ = 0;
  std::atomic<Instant> last_shortage_{Instant::min()};
};

}  // namespace lull
