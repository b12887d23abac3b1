#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "server/store/memory/memory.h"

namespace lull::store {

// In digits, with a sign.
inline constexpr size_t kLongestCounter = 20;

// How far unevictable bytes may rise. The memory above is compaction's working space, and each
// enumerator is the number of quarters of it that stay free.
enum class Ceiling : uint8_t {
  kNewData = 4,
  // For a write that adds no data, though it may lengthen a header, a key or a counter, or end a
  // TTL.
  kEdits = 3,
  // For an item beside its successor, and for a snapshot, which may pack worse than it did.
  kUtmost = 2,
};

// What compression may take of the fifth that items are not guaranteed. Anything more counts as
// their overhead.
inline size_t FreeForCompression(const Memory& memory) { return memory.limit() / 10; }

// In a small memory, a tenth would not hold the open segments, the reserve and a split of the
// index.
inline size_t BytesUnder(Ceiling ceiling, const Memory& memory) {
  const size_t working_space = std::max(memory.limit() / 10, 16 * memory.segment_size());
  return memory.limit() - working_space / 4 * static_cast<size_t>(ceiling);
}

}  // namespace lull::store
