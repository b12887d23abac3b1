#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace lull::store {

// The hashes of some of the keys that one thread has lately missed, for eviction to learn from.
// That thread calls Note(), which writes only here. The writer calls Drain(). What it is too late
// for is lost.
class MissSampler {
 public:
  static constexpr size_t kOneIn = 8;

  // The choice goes by key, so that the writer knows which writes a sampled miss can have led to.
  static bool Samples(uint64_t hash) { return (hash >> 16) % kOneIn == 0; }

  void Note(uint64_t hash) {
    if (!Samples(hash)) return;
    const uint64_t count = noted_.load(std::memory_order_relaxed);
    ring_[count % kKept].store(hash, std::memory_order_relaxed);
    noted_.store(count + 1, std::memory_order_release);
  }

  template <class Visit>
  void Drain(Visit visit) {
    const uint64_t count = noted_.load(std::memory_order_acquire);
    for (drained_ = count - std::min(count - drained_, kKept); drained_ < count; ++drained_) {
      visit(ring_[drained_ % kKept].load(std::memory_order_relaxed));
    }
  }

 private:
  static constexpr uint64_t kKept = 256;

  alignas(64) std::atomic<uint64_t> noted_ = 0;
  std::array<std::atomic<uint64_t>, kKept> ring_{};
  alignas(64) uint64_t drained_ = 0;
};

}  // namespace lull::store
