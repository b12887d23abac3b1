#include "server/script/lua/matcher.h"

#include <algorithm>
#include <cctype>

#include "common/ascii.h"
#include "server/script/run/limits.h"

namespace lull::script {
namespace {

// After a '%': a balanced pair, a frontier or a back-reference.
constexpr bool StartsSpecialItem(char c) { return c == 'b' || c == 'f' || (c >= '0' && c <= '9'); }

// Whether '%' and `name` stand for `c`.
bool InClass(char name, unsigned char c) {
  const auto unless_capital = [name](int member) {
    return (member != 0) == (ToLower(name) == name);
  };
  switch (ToLower(name)) {
    case 'a':
      return unless_capital(std::isalpha(c));
    case 'c':
      return unless_capital(std::iscntrl(c));
    case 'd':
      return unless_capital(std::isdigit(c));
    case 'l':
      return unless_capital(std::islower(c));
    case 'p':
      return unless_capital(std::ispunct(c));
    case 's':
      return unless_capital(std::isspace(c));
    case 'u':
      return unless_capital(std::isupper(c));
    case 'w':
      return unless_capital(std::isalnum(c));
    case 'x':
      return unless_capital(std::isxdigit(c));
    case 'z':
      return unless_capital(c == 0 ? 1 : 0);
    default:
      return static_cast<unsigned char>(name) == c;
  }
}

bool InBrackets(std::string_view set, unsigned char c) {
  const bool negated = set[1] == '^';
  const size_t close = set.size() - 1;
  const auto byte = [set](size_t i) { return static_cast<unsigned char>(set[i]); };
  for (size_t i = negated ? 2 : 1; i < close; ++i) {
    bool member = byte(i) == c;
    if (set[i] == '%') {
      member = InClass(set[++i], c);
    } else if (i + 2 < close && set[i + 1] == '-') {
      member = byte(i) <= c && c <= byte(i + 2);
      i += 2;
    }
    if (member) return !negated;
  }
  return negated;
}

}  // namespace

std::optional<size_t> Matcher::MatchAt(size_t start) {
  capture_count_ = 0;
  const size_t end = Descend(start, 0);
  if (end == kNoMatch) return std::nullopt;
  whole_ = subject_.substr(start, end - start);
  return end;
}

void Matcher::PushCapture(int index) const {
  if (index >= capture_count_) {
    if (index > 0) luaL_error(lua_, "invalid capture index");
    return PushString(lua_, whole_);
  }
  const Capture& capture = captures_[index];
  if (capture.kind == Capture::Kind::kOpen) luaL_error(lua_, "unfinished capture");
  if (capture.kind == Capture::Kind::kPosition) {
    return lua_pushinteger(lua_, static_cast<lua_Integer>(capture.start) + 1);
  }
  PushString(lua_, subject_.substr(capture.start, capture.size));
}

int Matcher::PushCaptures() const {
  const int count = std::max(capture_count_, 1);
  luaL_checkstack(lua_, count, "too many captures");
  for (int i = 0; i < count; ++i) PushCapture(i);
  return count;
}

void Matcher::Spend(size_t steps) {
  constexpr size_t kStepsBetweenPolls = 1024;
  steps_ += steps;
  if (steps_ < kStepsBetweenPolls) return;
  steps_ = 0;
  Poll(lua_);
}

size_t Matcher::Descend(size_t at, size_t item) {
  if (++depth_ > kMaxPatternDepth) luaL_error(lua_, "pattern too complex");
  Spend(1);
  const size_t end = MatchRest(at, item);
  --depth_;
  return end;
}

size_t Matcher::MatchRest(size_t at, size_t item) {
  while (at != kNoMatch && item < pattern_.size()) {
    const char first = pattern_[item];
    const char second = PatternAt(item + 1);
    if (first == '(') return OpenCapture(at, item);
    if (first == ')') return CloseCapture(at, item);
    if (first == '$' && second == '\0') return at == subject_.size() ? at : kNoMatch;
    if (first == '%' && StartsSpecialItem(second)) {
      at = MatchEscape(at, item);
      continue;
    }
    const std::string_view set = SetAt(item);
    item += set.size();
    const char suffix = PatternAt(item);
    if (suffix == '*' || suffix == '+' || suffix == '-') return MatchRepeated(at, set, item);
    if (suffix != '?') {
      at = Advance(set, at);
    } else if (const size_t end = MatchPresent(at, set, ++item); end != kNoMatch) {
      return end;
    }
  }
  return at;
}

size_t Matcher::MatchRepeated(size_t at, std::string_view set, size_t suffix) {
  if (pattern_[suffix] == '-') return MatchShortest(at, set, suffix + 1);
  if (pattern_[suffix] == '+') at = Advance(set, at);
  return at == kNoMatch ? kNoMatch : MatchLongest(at, set, suffix + 1);
}

size_t Matcher::MatchPresent(size_t at, std::string_view set, size_t rest) {
  return Accepts(set, at) ? Descend(at + 1, rest) : kNoMatch;
}

size_t Matcher::OpenCapture(size_t at, size_t item) {
  if (capture_count_ == LUA_MAXCAPTURES) luaL_error(lua_, "too many captures");
  const bool position = PatternAt(item + 1) == ')';
  captures_[capture_count_++] = {at, 0, position ? Capture::Kind::kPosition : Capture::Kind::kOpen};
  const size_t end = Descend(at, item + (position ? 2 : 1));
  if (end == kNoMatch) --capture_count_;
  return end;
}

size_t Matcher::CloseCapture(size_t at, size_t item) {
  for (int i = capture_count_ - 1; i >= 0; --i) {
    Capture& capture = captures_[i];
    if (capture.kind != Capture::Kind::kOpen) continue;
    capture = {capture.start, at - capture.start, Capture::Kind::kClosed};
    const size_t end = Descend(at, item + 1);
    if (end == kNoMatch) capture.kind = Capture::Kind::kOpen;
    return end;
  }
  return luaL_error(lua_, "invalid pattern capture");
}

size_t Matcher::MatchLongest(size_t at, std::string_view set, size_t rest) {
  size_t reach = at;
  while (Accepts(set, reach)) ++reach;
  for (;; --reach) {
    const size_t end = Descend(reach, rest);
    if (end != kNoMatch || reach == at) return end;
  }
}

size_t Matcher::MatchShortest(size_t at, std::string_view set, size_t rest) {
  for (;; ++at) {
    const size_t end = Descend(at, rest);
    if (end != kNoMatch || !Accepts(set, at)) return end;
  }
}

size_t Matcher::MatchEscape(size_t at, size_t& item) {
  const char kind = pattern_[item + 1];
  item += 2;
  if (kind == 'b') return MatchBalanced(at, item);
  return kind == 'f' ? MatchFrontier(at, item) : MatchBackReference(at, kind - '1');
}

size_t Matcher::MatchBalanced(size_t at, size_t& item) {
  if (item + 2 > pattern_.size()) luaL_error(lua_, "unbalanced pattern");
  const char open = pattern_[item++];
  const char close = pattern_[item++];
  if (at == subject_.size() || subject_[at] != open) return kNoMatch;
  for (size_t unclosed = 1; ++at < subject_.size();) {
    Spend(1);
    if (subject_[at] == close) {
      if (--unclosed == 0) return at + 1;
    } else if (subject_[at] == open) {
      ++unclosed;
    }
  }
  return kNoMatch;
}

size_t Matcher::MatchFrontier(size_t at, size_t& item) {
  if (PatternAt(item) != '[') luaL_error(lua_, "missing '[' after '%%f' in pattern");
  const std::string_view set = SetAt(item);
  item += set.size();
  const char before = at == 0 ? '\0' : subject_[at - 1];
  const char after = at == subject_.size() ? '\0' : subject_[at];
  return !InBrackets(set, before) && InBrackets(set, after) ? at : kNoMatch;
}

size_t Matcher::MatchBackReference(size_t at, int index) {
  if (index < 0 || index >= capture_count_ || captures_[index].kind == Capture::Kind::kOpen) {
    return luaL_error(lua_, "invalid capture index");
  }
  const Capture& capture = captures_[index];
  if (capture.kind == Capture::Kind::kPosition) return kNoMatch;
  Spend(1 + capture.size);
  const bool same = subject_.substr(at).starts_with(subject_.substr(capture.start, capture.size));
  return same ? at + capture.size : kNoMatch;
}

std::string_view Matcher::SetAt(size_t item) {
  if (pattern_[item] == '%') {
    if (item + 1 == pattern_.size()) luaL_error(lua_, "malformed pattern (ends with '%%')");
    return pattern_.substr(item, 2);
  }
  if (pattern_[item] != '[') return pattern_.substr(item, 1);

  // The first member may be a ']'.
  size_t end = item + (PatternAt(item + 1) == '^' ? 2 : 1);
  do {
    if (end >= pattern_.size()) luaL_error(lua_, "malformed pattern (missing ']')");
    end += pattern_[end] == '%' ? 2 : 1;
  } while (PatternAt(end) != ']');
  Spend(end - item);
  return pattern_.substr(item, end + 1 - item);
}

bool Matcher::Accepts(std::string_view set, size_t at) {
  Spend(set.size());
  if (at >= subject_.size()) return false;
  const char c = subject_[at];
  if (set.size() == 1) return set[0] == '.' || set[0] == c;
  return set[0] == '%' ? InClass(set[1], c) : InBrackets(set, c);
}

}  // namespace lull::script
