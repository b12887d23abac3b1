#include "server/protocol/resp/commands/common/scan_options.h"

namespace lull::protocol::resp {

// Redis takes what strtoul() does. Any number is a place to start from.
std::optional<store::Cursor> ParseCursor(const Call& call, std::string_view word) {
  if (word.empty()) return 0;
  const bool negative = word.starts_with('-');
  if (negative || word.starts_with('+')) word.remove_prefix(1);
  const std::optional<store::Cursor> number = ParseDecimal<store::Cursor>(word);
  if (!number) return Failed(call.Error("ERR invalid cursor"));
  return (negative ? -*number : *number) & kCursorMask;
}

std::optional<ScanOptions> ScanOptions::Parse(const Call& call, Arguments words, Extra extra) {
  ScanOptions options;
  for (size_t i = 0; i < words.size(); ++i) {
    const std::string_view option = words[i];
    if (extra == Extra::kNoValues && Is(option, "novalues")) {
      options.no_values = true;
      continue;
    }
    if (++i == words.size()) return Failed(call.SyntaxError());
    if (Is(option, "match")) {
      options.pattern = words[i];
    } else if (extra == Extra::kType && Is(option, "type")) {
      options.type = words[i];
    } else if (Is(option, "count")) {
      const std::optional<int64_t> count = ParseInteger(words[i]);
      if (!count) return Failed(call.NotAnInteger());
      if (*count < 1) return Failed(call.SyntaxError());
      options.count = *count;
    } else {
      return Failed(call.SyntaxError());
    }
  }
  return options;
}

}  // namespace lull::protocol::resp
