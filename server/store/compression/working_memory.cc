#include "server/store/compression/working_memory.h"

#include <algorithm>

#include "common/units.h"

namespace lull::store {
namespace {

// The largest value or atomic write must still fit, with the open segments and the least index.
size_t MostBytes(const Memory& memory, size_t max_value_size) {
  const size_t for_writes = std::max(max_value_size, memory.limit() / 4) +
                            16 * memory.segment_size() +
                            kDatabases * (memory.TableCost(1) + memory.page_size());
  return std::min(memory.limit() / 3, memory.limit() - std::min(memory.limit(), for_writes));
}

}  // namespace

WorkingMemory::WorkingMemory(Contents& contents, Upkeep& upkeep, size_t max_value_size)
    : contents_(contents),
      memory_(contents.memory()),
      upkeep_(upkeep),
      most_bytes_(MostBytes(memory_, max_value_size)) {}

bool WorkingMemory::CouldEverAllow(size_t bytes) const {
  return bytes + contents_.dictionaries().bytes() <= most_bytes_;
}

bool WorkingMemory::Allows(size_t bytes, Time now) const {
  if (bytes <= memory_.charged_bytes()) return true;
  if (!CouldEverAllow(bytes)) return false;
  const size_t more = bytes - memory_.charged_bytes();
  if (upkeep_.WouldBeginToEvict(now, more + memory_.segment_size())) return false;
  // A cache that may not evict would be full before it was crowded.
  if (contents_.has_kept_items()) {
    if (!upkeep_.Fits(more, Ceiling::kNewData)) return false;
    if (contents_.evictable_entries() == 0) return true;
  }
  const Dictionaries& dictionaries = contents_.dictionaries();
  const size_t saved = dictionaries.tally().original_bytes - dictionaries.tally().stored_bytes;
  return bytes + dictionaries.bytes() <= FreeForCompression(memory_) + saved ||
         upkeep_.IsCrowded(now, 0);
}

WorkingMemory::Grant WorkingMemory::Acquire(size_t bytes, Time now) {
  if (bytes <= memory_.charged_bytes()) return Grant::kGiven;
  if (!Allows(bytes, now)) return Grant::kNotNow;
  const size_t step = std::min({bytes - memory_.charged_bytes(), memory_.segment_size(), 2 * kMiB});
  if (memory_.unused_bytes() < upkeep_.Headroom() ||
      !memory_.TryReclaim(memory_.reserve() + step)) {
    return Grant::kNotNow;
  }
  memory_.Charge(step);
  return bytes <= memory_.charged_bytes() ? Grant::kGiven : Grant::kPartly;
}

void WorkingMemory::ReleaseDownTo(size_t bytes) {
  memory_.Discharge(memory_.charged_bytes() - std::min(memory_.charged_bytes(), bytes));
}

bool WorkingMemory::AcquireAtOnce(size_t bytes) {
  if (bytes <= memory_.charged_bytes()) return true;
  const size_t more = bytes - memory_.charged_bytes();
  if (!CouldEverAllow(bytes) || !memory_.AwaitReclaim(upkeep_.Headroom() + more)) return false;
  memory_.Charge(more);
  return true;
}

bool WorkingMemory::HasRoomForDictionary(size_t size) {
  return CouldEverAllow(memory_.charged_bytes() + size) &&
         memory_.AwaitReclaim(upkeep_.Headroom() + size);
}

}  // namespace lull::store
