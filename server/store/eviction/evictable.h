#pragma once

#include <cstdint>

#include "server/store/item/clock.h"
#include "server/store/item/item.h"

namespace lull::store {

// Which items may be evicted.
enum class Evict : uint8_t { kAll, kExpiring, kNone };

// The one rule for it. An item that may not be evicted lives in Queue::kKept. So does the head of
// every large collection, whose turn for eviction the Forest keeps.
inline bool MayEvict(Evict evict, const Draft& draft) {
  return evict == Evict::kAll || (evict == Evict::kExpiring && draft.kept_until() != kNever);
}

}  // namespace lull::store
