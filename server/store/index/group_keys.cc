#include "server/store/index/group_keys.h"

#include <sys/mman.h>

#include <algorithm>
#include <bit>

namespace lull::store {
namespace {

constexpr uint64_t kTakenBit = 1;
constexpr uint64_t kChangedBit = 2;
constexpr unsigned kMarkBits = 2;
// The pages of tables up to this size stay resident between groups.
constexpr size_t kKeptSize = 16 * 1024;

}  // namespace

GroupKeys::GroupKeys(size_t max_keys)
    : max_size_(std::bit_ceil(std::max(2 * max_keys, kKeptSize))),
      mapping_(2 * max_size_ * sizeof(Slot)) {}

bool GroupKeys::MayHaveChanged(uint64_t hash) const {
  // If the empty slot has been taken since, a false yes does no harm.
  return (Locate(table(), hash).load(std::memory_order_acquire) & kChangedBit) != 0 ||
         overflowed_.load(std::memory_order_acquire);
}

bool GroupKeys::Contains(uint64_t hash) const {
  return count_ > 0 && Locate(table(), hash).load(std::memory_order_relaxed) != 0;
}

void GroupKeys::Add(uint64_t hash, Role role) {
  if (count_ == table().size() / 2 && table().size() < max_size_) Grow();
  Slot& slot = Locate(table(), hash);
  const uint64_t old = slot.load(std::memory_order_relaxed);
  if (old == 0 && count_ == table().size() / 2) {
    if (role == Role::kChanged) overflowed_.store(true, std::memory_order_release);
    return;
  }
  if (old == 0) ++count_;
  const uint64_t marks = kTakenBit | (role == Role::kChanged ? kChangedBit : 0);
  slot.store(old | hash >> kMarkBits << kMarkBits | marks, std::memory_order_release);
}

void GroupKeys::Clear() {
  if (count_ == 0) return;
  const size_t size = size_.exchange(kFirstSize, std::memory_order_release);
  for (size_t smaller = kFirstSize; smaller <= std::min(size, kKeptSize); smaller *= 2) {
    for (Slot& slot : TableOf(smaller)) slot.store(0, std::memory_order_release);
  }
  if (size > kKeptSize) {
    madvise(TableOf(2 * kKeptSize).data(), 2 * (size - kKeptSize) * sizeof(Slot), MADV_DONTNEED);
  }
  overflowed_.store(false, std::memory_order_release);
  count_ = 0;
}

GroupKeys::Slot& GroupKeys::Locate(std::span<Slot> table, uint64_t hash) {
  for (uint64_t at = hash >> kMarkBits;; ++at) {
    Slot& slot = table[at & (table.size() - 1)];
    const uint64_t word = slot.load(std::memory_order_acquire);
    if (word == 0 || word >> kMarkBits == hash >> kMarkBits) return slot;
  }
}

void GroupKeys::Grow() {
  const std::span<Slot> larger = TableOf(2 * table().size());
  for (const Slot& slot : table()) {
    const uint64_t word = slot.load(std::memory_order_relaxed);
    if (word != 0) Locate(larger, word).store(word, std::memory_order_release);
  }
  size_.store(larger.size(), std::memory_order_release);
}

}  // namespace lull::store
