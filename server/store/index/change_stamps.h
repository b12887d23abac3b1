#pragma once

#include <array>
#include <atomic>
#include <cstdint>

namespace lull::store {

// Lets a reader learn, without writing or waiting, whether some kind of change has touched a key
// during its lookup. Keys share stamps, so the answer may be a false yes, but never a false no.
//
// The writer calls Begin(), Stamp() before publishing each part of the change, then Commit(). A
// reader takes a Checkpoint(), looks keys up, then asks TouchedSince(). The stamps need no ordering
// of their own: a reader that saw a part has acquired it, and so sees the stamps before it.
class ChangeStamps {
 public:
  using Number = uint64_t;

  Number Checkpoint() const { return committed_.load(std::memory_order_acquire); }

  // Whether no change has been made since, even in part.
  bool QuietSince(Number checkpoint) const {
    return begun_.load(std::memory_order_acquire) == checkpoint;
  }

  bool TouchedSince(Number checkpoint, uint64_t hash) const {
    return !QuietSince(checkpoint) &&
           stamps_[Stripe(hash)].load(std::memory_order_relaxed) > checkpoint;
  }

  // The number of the last change to begin.
  Number current() const { return begun_.load(std::memory_order_relaxed); }
  void Begin() { begun_.store(current() + 1, std::memory_order_release); }
  void Stamp(uint64_t hash) { stamps_[Stripe(hash)].store(current(), std::memory_order_relaxed); }
  void Commit() { committed_.store(current(), std::memory_order_release); }

 private:
  static constexpr size_t kStripes = 4096;

  static size_t Stripe(uint64_t hash) { return hash % kStripes; }

  alignas(64) std::atomic<Number> begun_ = 0;
  std::atomic<Number> committed_ = 0;
  alignas(64) std::array<std::atomic<Number>, kStripes> stamps_{};
};

}  // namespace lull::store
