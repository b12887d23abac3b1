#pragma once

#include <algorithm>
#include <string_view>

namespace lull {

// Returns the end of the copy. Use it rather than std::ranges::copy, which in GCC 12 moves constant
// bytes one at a time.
inline char* CopyBytes(std::string_view bytes, char* out) {
  return std::copy(bytes.begin(), bytes.end(), out);
}

}  // namespace lull
