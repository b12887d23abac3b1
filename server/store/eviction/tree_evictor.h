#pragma once

#include <cstddef>

#include "server/store/eviction/cleaner.h"
#include "server/store/eviction/contents.h"
#include "server/store/item/clock.h"
#include "server/store/memory/segment.h"

namespace lull::store {

// Evicts large collections, each of them whole. For the writer alone.
//
// A segment could hold the heads of more collections than the memory does, so they go round a queue
// of their own. It keeps pace with the main queue, and there too each use buys a lap.
class TreeEvictor {
 public:
  TreeEvictor(Contents& contents, const Cleaner& cleaner)
      : contents_(contents), cleaner_(cleaner) {}

  // Looks at a few that have waited longer than `victim`, which is the segment that would be
  // evicted otherwise, or null. It evicts at most one, and surely one if it is `out_of_time`. False
  // if it is the segment's turn, or all are pinned.
  bool Step(Time now, const Segment* victim, const Pinned& pinned, bool out_of_time);

 private:
  Contents& contents_;
  const Cleaner& cleaner_;
  size_t pinned_in_a_row_ = 0;
};

}  // namespace lull::store
