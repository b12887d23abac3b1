#pragma once

#include <cstddef>
#include <cstdint>

#include "server/store/eviction/contents.h"
#include "server/store/eviction/upkeep.h"
#include "server/store/item/clock.h"

namespace lull::store {

// Charges the memory for what compression uses beside its dictionaries. For the writer alone.
//
// It takes a little at a time of what is free, as a write would, so nobody waits for it. Until the
// cache is crowded it takes no more than a tenth and what compression has saved, and it never
// causes the first eviction. Every size here is the total to be charged.
class WorkingMemory {
 public:
  enum class Grant : uint8_t { kGiven, kPartly, kNotNow };

  WorkingMemory(Contents& contents, Upkeep& upkeep, size_t max_value_size);

  bool CouldEverAllow(size_t bytes) const;
  bool Allows(size_t bytes, Time now) const;
  Grant Acquire(size_t bytes, Time now);
  // Gives back all but that.
  void ReleaseDownTo(size_t bytes);

  // For a warm restart, which has the memory to itself.
  bool AcquireAtOnce(size_t bytes);
  bool HasRoomForDictionary(size_t size);

 private:
  Contents& contents_;
  Memory& memory_;
  Upkeep& upkeep_;
  const size_t most_bytes_;  // with the dictionaries
};

}  // namespace lull::store
