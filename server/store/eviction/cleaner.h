#pragma once

#include <cstddef>

#include "server/store/eviction/contents.h"
#include "server/store/eviction/sweeper.h"
#include "server/store/item/clock.h"
#include "server/store/memory/segment.h"

namespace lull::store {

// Frees memory by emptying one victim segment at a time, in short slices. For the writer alone.
//
// Expired items go first. Then come dead bytes, by compaction: live items are copied forward. Only
// then are items evicted, by S3-FIFO: from the oldest segment of a queue, those that were read are
// copied to the main queue, and the rest are dropped.
class Cleaner {
 public:
  Cleaner(Contents& contents, Sweeper& sweeper) : contents_(contents), sweeper_(sweeper) {}

  // Does one slice, to make room for `incoming` more bytes. False if nothing is left to free. It
  // may move or remove any item, and may wait for a grace period.
  bool Step(Time now, size_t incoming);

 private:
  bool ChooseVictim(bool crowded);
  Segment* NextToEvict();
  bool Survives(const Item& item) const;
  void Age(const Item& item, Queue from) const;
  bool SpareWhole(Segment& segment);
  void CleanSlice(Time now);
  void Clean(const Key& key, Item& item);
  bool FindRoom(Queue queue, const Item& item);

  Contents& contents_;
  Sweeper& sweeper_;

  Segment* victim_ = nullptr;
  size_t next_offset_ = 0;
  bool evicting_ = false;  // or else compacting
  bool chosen_when_crowded_ = false;
  size_t spared_in_a_row_ = 0;  // bytes, since the last eviction
};

}  // namespace lull::store
