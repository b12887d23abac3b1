#pragma once

#include <cstddef>
#include <cstdint>

namespace lull::store {

// The measure of upkeep, by which writes pay their share of it. A look at an item's header is 1.
using Work = int64_t;

// To write, move or remove an item.
inline Work WorkToHandle(size_t item_size) { return static_cast<Work>(8 + item_size / 16); }

}  // namespace lull::store
