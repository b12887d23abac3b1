#pragma once

#include <cstdint>

namespace lull::store {

// What a key holds. Snapshots store these numbers.
enum class Type : uint8_t { kString, kHash, kSet, kSortedSet, kList };

}  // namespace lull::store
