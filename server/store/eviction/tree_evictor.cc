#include "server/store/eviction/tree_evictor.h"

#include <algorithm>
#include <cstdint>

namespace lull::store {
namespace {

constexpr size_t kTreesPerStep = 32;
constexpr Work kWorkOfATree = 16;

// How long the next segment to go has waited, or the main queue's oldest if that is longer.
uint64_t WaitToBeat(Log& log, const Segment* victim) {
  if (victim == nullptr) return 0;
  const Segment* const main = log.Oldest(Queue::kMain);
  return std::max(log.WaitOf(*victim), main != nullptr ? log.WaitOf(*main) : 0);
}

}  // namespace

bool TreeEvictor::Step(Time now, const Segment* victim, const Pinned& pinned, bool out_of_time) {
  Forest& forest = contents_.forest();
  const uint64_t clock = contents_.log().clock();
  const uint64_t wait_to_beat = WaitToBeat(contents_.log(), victim);
  Item* coldest = nullptr;
  bool aged = false;
  for (size_t count = 0; count < kTreesPerStep; ++count) {
    Forest::Record* const record = forest.Oldest();
    if (record == nullptr || clock - record->queued_at < wait_to_beat) return aged;
    if (pinned_in_a_row_ >= forest.evictable_count()) {
      pinned_in_a_row_ = 0;
      return aged;
    }
    contents_.NoteWork(kWorkOfATree);
    Item& item = *record->item;
    if (contents_.Reap(item, now)) return true;
    forest.Requeue(*record, clock);
    if (cleaner_.IsPinnedOrHeld(contents_.KeyOf(item).hash, pinned)) {
      ++pinned_in_a_row_;
      continue;
    }
    pinned_in_a_row_ = 0;
    const unsigned frequency = item.frequency();
    if (frequency == 0) {
      contents_.Evict(contents_.KeyOf(item), item);
      return true;
    }
    item.set_frequency(frequency - 1);
    aged = true;
    if (coldest == nullptr || item.frequency() < coldest->frequency()) coldest = &item;
  }
  if (out_of_time && coldest != nullptr) contents_.Evict(contents_.KeyOf(*coldest), *coldest);
  return true;
}

}  // namespace lull::store
