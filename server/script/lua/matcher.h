#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string_view>

#include "server/script/lua/runtime.h"

namespace lull::script {

// Matches Lua 5.1's patterns, with its errors. Lua's own matcher can neither be stopped nor kept
// within the C stack. This one heeds the deadline, and limits its depth.
class Matcher {
 public:
  // A leading '^' is the caller's to handle.
  Matcher(lua_State* lua, std::string_view subject, std::string_view pattern)
      : lua_(lua), subject_(subject), pattern_(UpToNul(pattern)) {}

  // Where a match that starts at `start` ends, if there is one.
  std::optional<size_t> MatchAt(size_t start);

  // These are about the latest match. If the pattern has no captures, the whole is capture 0.
  bool has_captures() const { return capture_count_ > 0; }
  void PushCapture(int index) const;
  int PushCaptures() const;
  std::string_view whole() const { return whole_; }

  // Counts work towards the next look at the deadline.
  void Spend(size_t steps);

 private:
  struct Capture {
    enum class Kind : uint8_t { kOpen, kClosed, kPosition };
    size_t start;
    size_t size;
    Kind kind;
  };

  // `at` is a place in the subject and `item` one in the pattern. Each returns a place in the
  // subject, or kNoMatch.
  static constexpr size_t kNoMatch = std::string_view::npos;
  size_t Descend(size_t at, size_t item);
  size_t MatchRest(size_t at, size_t item);
  size_t OpenCapture(size_t at, size_t item);
  size_t CloseCapture(size_t at, size_t item);
  size_t MatchRepeated(size_t at, std::string_view set, size_t suffix);
  size_t MatchPresent(size_t at, std::string_view set, size_t rest);
  size_t MatchLongest(size_t at, std::string_view set, size_t rest);
  size_t MatchShortest(size_t at, std::string_view set, size_t rest);
  size_t MatchBackReference(size_t at, int index);
  // These match one item that leaves no choice, and move `item` past it.
  size_t MatchBalanced(size_t at, size_t& item);
  size_t MatchFrontier(size_t at, size_t& item);
  size_t MatchEscape(size_t at, size_t& item);

  // A character, '.', a class such as "%d", or a set in brackets.
  std::string_view SetAt(size_t item);
  bool Accepts(std::string_view set, size_t at);
  size_t Advance(std::string_view set, size_t at) { return Accepts(set, at) ? at + 1 : kNoMatch; }
  char PatternAt(size_t item) const { return item < pattern_.size() ? pattern_[item] : '\0'; }

  lua_State* lua_;
  std::string_view subject_;
  std::string_view pattern_;
  std::string_view whole_;
  size_t steps_ = 0;
  int depth_ = 0;
  int capture_count_ = 0;
  std::array<Capture, LUA_MAXCAPTURES> captures_;
};

}  // namespace lull::script
