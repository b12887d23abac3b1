#pragma once

#include <string_view>

namespace lull::store {

// As CopyBytes(), for a place that is unlikely to be in the CPU's cache. A long copy bypasses the
// cache, so it neither reads what it overwrites nor pushes out the items that are being read.
char* CopyToColdMemory(std::string_view bytes, char* out);

}  // namespace lull::store
