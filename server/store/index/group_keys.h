#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>

#include "common/mapping.h"

namespace lull::store {

// The keys of one atomic group, by their whole hashes, so that it can tell them from all others.
// The writer adds to it while any thread searches it.
//
// It is a hash table that doubles within one mapping, and leaves its smaller selves as they were
// for the readers that are still in them. So it needs no grace period.
class GroupKeys {
 public:
  enum class Role : uint8_t { kHeld, kChanged };

  // It has room for at least `max_keys`. Beyond that, every key may have changed.
  explicit GroupKeys(size_t max_keys);

  // Any thread may call this. The answer means nothing if Clear() has begun meanwhile. If that is
  // why it is false, the caller sees all that the writer did before Clear().
  bool MayHaveChanged(uint64_t hash) const;

  // The rest is for the writer.
  bool Contains(uint64_t hash) const;
  void Add(uint64_t hash, Role role);
  void Clear();

 private:
  // A hash, but for the two lowest bits. 0 is empty.
  using Slot = std::atomic<uint64_t>;

  static constexpr size_t kFirstSize = 32;

  // The table of each size starts at that slot of the mapping.
  std::span<Slot> TableOf(size_t size) const {
    return {reinterpret_cast<Slot*>(mapping_.region().data()) + size, size};
  }
  std::span<Slot> table() const { return TableOf(size_.load(std::memory_order_acquire)); }
  // The slot that has this hash, or else the empty one where it belongs.
  static Slot& Locate(std::span<Slot> table, uint64_t hash);
  void Grow();

  const size_t max_size_;
  const Mapping mapping_;
  std::atomic<size_t> size_ = kFirstSize;
  std::atomic<bool> overflowed_ = false;
  alignas(64) size_t count_ = 0;
};

}  // namespace lull::store
