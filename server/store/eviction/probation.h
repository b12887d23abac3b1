#pragma once

#include <array>
#include <boost/container/static_vector.hpp>
#include <cstddef>
#include <cstdint>

#include "server/store/eviction/ghost.h"

namespace lull::store {

// The small queue's share of the cache, which is how long a new item has to prove itself. Two
// things move it. For the writer alone.
//
// 1. A key that is wanted just after it was evicted argues for the queue that it left.
// 2. A new key that nobody had missed was written ahead of its first read, which may be far off.
//    Where such keys are common, they raise the share as far as half.
class Probation {
 public:
  explicit Probation(size_t memory_limit) : memory_limit_(static_cast<double>(memory_limit)) {}

  double share() const { return share_; }

  // `weight` is the part of the cache's items that the key stands for.
  void NoteReturn(const Ghost::Departure& departure, double weight);
  // Of a key that the MissSampler samples. False if it was known to be missed.
  bool NoteMiss(uint64_t hash);
  void NoteNewKey(uint64_t hash, size_t item_size);

  // Once this holds, bring the misses up to date and call Review(), before another new key.
  bool review_due() const;
  void Review();

 private:
  struct NewKey {
    uint64_t hash;
    size_t size;
  };

  uint32_t& MissSlotOf(uint64_t hash) { return missed_[(hash >> 20) % missed_.size()]; }
  double PartOfMemory(size_t sampled_bytes) const;

  const double memory_limit_;
  double share_ = 0.1;
  std::array<uint32_t, 4096> missed_{};                   // the high halves of hashes
  boost::container::static_vector<NewKey, 32> new_keys_;  // those sampled since the last review
  size_t new_bytes_ = 0;
};

}  // namespace lull::store
