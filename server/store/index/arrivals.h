#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "common/mapping.h"

namespace lull::store {

// The whole hashes of the latest keys to be given a value where they had none, in a ring. It lets
// a reader tell a key that stayed absent from one that came and went, however it went.
//
// The writer adds a key just after it publishes the item. So a reader that takes end() and then
// misses the key twice finds it in the ring from there on, if it came and went in between.
class Arrivals {
 public:
  using Position = uint64_t;

  // `capacity` is a power of two.
  explicit Arrivals(size_t capacity) : capacity_(capacity), ring_(capacity * sizeof(Slot)) {}

  size_t capacity() const { return capacity_; }
  Position end() const { return end_.load(std::memory_order_acquire); }

  // Calls `visit(hash)` for each from `first` up to `last`. False if some have been overwritten.
  template <class Visit>
  [[nodiscard]] bool ForEach(Position first, Position last, Visit visit) const {
    if (last - first >= capacity_) return false;
    for (Position at = first; at != last; ++at) visit(SlotAt(at).load(std::memory_order_acquire));
    // Whoever has read a slot's next hash sees an end that is a whole lap on.
    return end() - first < capacity_;
  }

  // For the writer.
  void Add(uint64_t hash) {
    const Position at = end_.load(std::memory_order_relaxed);
    SlotAt(at).store(hash, std::memory_order_release);
    end_.store(at + 1, std::memory_order_release);
  }

 private:
  using Slot = std::atomic<uint64_t>;

  Slot& SlotAt(Position at) const {
    return reinterpret_cast<Slot*>(ring_.region().data())[at & (capacity_ - 1)];
  }

  const size_t capacity_;
  const Mapping ring_;
  alignas(64) std::atomic<Position> end_ = 0;
};

}  // namespace lull::store
