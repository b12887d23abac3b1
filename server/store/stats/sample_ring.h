#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>

namespace lull::store {

// Passes words from one reader to the writer. The reader calls Add(), which writes only here. The
// writer calls Drain(). What it is too late for is lost.
template <uint64_t Capacity>
class SampleRing {
 public:
  void Add(uint64_t word) {
    const uint64_t count = added_.load(std::memory_order_relaxed);
    ring_[count % Capacity].store(word, std::memory_order_relaxed);
    added_.store(count + 1, std::memory_order_release);
  }

  template <class Visit>
  void Drain(Visit visit) {
    const uint64_t count = added_.load(std::memory_order_acquire);
    for (drained_ = count - std::min(count - drained_, Capacity); drained_ < count; ++drained_) {
      visit(ring_[drained_ % Capacity].load(std::memory_order_relaxed));
    }
  }

 private:
  alignas(64) std::atomic<uint64_t> added_ = 0;
  std::array<std::atomic<uint64_t>, Capacity> ring_{};
  alignas(64) uint64_t drained_ = 0;
};

}  // namespace lull::store
