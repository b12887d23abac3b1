#include "server/protocol/resp/commands/common/glob.h"

#include <algorithm>

namespace lull::protocol::resp {

bool Glob::Matches(std::string_view text) {
  // In Redis, no other run of stars matches the empty key.
  if (text.empty()) return pattern_.empty() || pattern_ == "*";

  size_t at = 0;
  size_t after_star = 0;  // 0 until there has been one
  size_t star_end = 0;    // in the text
  for (size_t next = 0; next < text.size();) {
    ++steps_;
    if (at < pattern_.size() && pattern_[at] == '*') {
      after_star = ++at;
      star_end = next;
      if (at == pattern_.size()) return true;
      continue;
    }
    const size_t start = at;
    const bool matches = at < pattern_.size() && TakeElement(at, text[next]);
    steps_ += at - start;
    if (matches) {
      ++next;
    } else if (after_star == 0 || gave_up()) {
      return false;
    } else {
      at = after_star;
      next = ++star_end;
    }
  }
  const size_t end = std::min(pattern_.find_first_not_of('*', at), pattern_.size());
  steps_ += end - at;
  return end == pattern_.size();
}

bool Glob::TakeElement(size_t& at, uint8_t byte) const {
  const char first = pattern_[at++];
  if (first == '?') return true;
  if (first == '[') return TakeClass(at, byte);
  const bool escapes = first == '\\' && at < pattern_.size();
  return static_cast<uint8_t>(escapes ? pattern_[at++] : first) == byte;
}

// A class that is never closed runs to the end of the pattern.
bool Glob::TakeClass(size_t& at, uint8_t byte) const {
  const bool negated = at < pattern_.size() && pattern_[at] == '^';
  if (negated) ++at;
  bool found = false;
  while (at < pattern_.size()) {
    uint8_t from = pattern_[at++];
    if (from == ']') break;
    uint8_t to = from;
    if (from == '\\' && at < pattern_.size()) {
      from = to = pattern_[at++];
    } else if (at + 1 < pattern_.size() && pattern_[at] == '-') {
      to = pattern_[at + 1];
      at += 2;
    }
    found = found || (byte >= std::min(from, to) && byte <= std::max(from, to));
  }
  return found != negated;
}

}  // namespace lull::protocol::resp
