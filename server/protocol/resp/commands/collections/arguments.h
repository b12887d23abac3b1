#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/commands/common/value_parts.h"

// Counts and ranks, as commands take them. A parser that fails has replied with the error.

namespace lull::protocol::resp {

inline std::optional<size_t> ParseCount(
    const Call& call, std::string_view word,
    std::string_view error = "ERR value is out of range, must be positive") {
  const int64_t count = ParseInteger(word).value_or(-1);
  if (count < 0) return Failed(call.Error(error));
  return static_cast<size_t>(count);
}

// For a count whose sign chooses between two meanings.
inline std::optional<int64_t> ParseSignedCount(const Call& call, std::string_view word) {
  const std::optional<int64_t> count = ParseInteger(word);
  if (!count) return Failed(call.NotAnInteger());
  if (*count != INT64_MIN) return count;
  return Failed(call.Error("ERR value is out of range, value must between ",
                           Decimal(-INT64_MAX).view(), " and ", Decimal(INT64_MAX).view()));
}

inline size_t Magnitude(int64_t number) {
  return number < 0 ? -static_cast<size_t>(number) : static_cast<size_t>(number);
}

inline std::optional<IndexRange> ParseIndexes(const Call& call, std::string_view first_word,
                                              std::string_view last_word) {
  const std::optional<int64_t> first = ParseInteger(first_word);
  const std::optional<int64_t> last = ParseInteger(last_word);
  if (!first || !last) return Failed(call.NotAnInteger());
  return IndexRange{*first, *last};
}

// Unlike a range of a string's bytes, one that ends before the first element is empty.
inline Extent RanksOf(IndexRange range, size_t size) {
  return range.last < -static_cast<int64_t>(size) ? Extent() : range.Within(size);
}

}  // namespace lull::protocol::resp
