#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "common/ascii.h"
#include "common/decimal.h"

namespace lull::protocol::resp {

// The words of a request, starting with the name of its command.
using Arguments = std::span<const std::string_view>;

// Whether `word` is `lower_case`, in any letter case.
constexpr bool Is(std::string_view word, std::string_view lower_case) {
  return std::ranges::equal(word, lower_case, [](char a, char b) { return ToLower(a) == b; });
}

inline size_t TotalSize(Arguments words) {
  size_t size = 0;
  for (const std::string_view word : words) size += word.size();
  return size;
}

inline std::optional<int64_t> ParseInteger(std::string_view word) {
  return ParseCanonicalDecimal<int64_t>(word);
}

// The two are the same here: what is flushed goes at once, and its memory may follow.
inline bool IsFlushMode(std::string_view word) { return Is(word, "sync") || Is(word, "async"); }

}  // namespace lull::protocol::resp
