#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "server/protocol/resp/call.h"

// What SCAN shares with the scans of collections. A parser that fails has replied with the error.

namespace lull::protocol::resp {

inline constexpr store::Cursor kCursorMask = (store::Cursor{1} << store::View::kCursorBits) - 1;

std::optional<store::Cursor> ParseCursor(const Call& call, std::string_view word);

struct ScanOptions {
  // The option that a command takes beside MATCH and COUNT.
  enum class Extra : uint8_t { kNone, kType, kNoValues };

  static std::optional<ScanOptions> Parse(const Call& call, Arguments words, Extra extra);

  std::string_view pattern = "*";
  int64_t count = 10;
  std::optional<std::string_view> type{};
  bool no_values = false;
};

}  // namespace lull::protocol::resp
