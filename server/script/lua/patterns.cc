#include "server/script/lua/patterns.h"

#include <algorithm>
#include <cstring>

#include "server/script/lua/matcher.h"

namespace lull::script {
namespace {

void PushSize(lua_State* lua, size_t size) { lua_pushinteger(lua, static_cast<lua_Integer>(size)); }

int PushNotFound(lua_State* lua) {
  lua_pushnil(lua);
  return 1;
}

bool TakeAnchor(std::string_view& pattern) {
  const bool anchored = pattern.starts_with('^');
  if (anchored) pattern.remove_prefix(1);
  return anchored;
}

// The third argument counts from 1, or back from the end.
size_t SearchStart(lua_State* lua, std::string_view subject) {
  const auto size = static_cast<lua_Integer>(subject.size());
  const lua_Integer given = luaL_optinteger(lua, 3, 1);
  return std::clamp<lua_Integer>(given < 0 ? given + size : given - 1, 0, size);
}

enum class Wanted : uint8_t { kPlaceAndCaptures, kCaptures };

int Search(lua_State* lua, Wanted wanted) {
  const std::string_view subject = CheckString(lua, 1);
  std::string_view pattern = CheckString(lua, 2);
  const size_t first = SearchStart(lua, subject);
  const size_t last = TakeAnchor(pattern) ? first : subject.size();
  Matcher matcher(lua, subject, pattern);
  for (size_t start = first; start <= last; ++start) {
    const std::optional<size_t> end = matcher.MatchAt(start);
    if (!end) continue;
    if (wanted == Wanted::kCaptures) return matcher.PushCaptures();
    PushSize(lua, start + 1);
    PushSize(lua, *end);
    return 2 + (matcher.has_captures() ? matcher.PushCaptures() : 0);
  }
  return PushNotFound(lua);
}

int FindPattern(lua_State* lua) {
  const std::string_view subject = CheckString(lua, 1);
  const std::string_view text = CheckString(lua, 2);
  if (lua_toboolean(lua, 4) == 0 && std::strpbrk(text.data(), "^$*+?.([%-") != nullptr) {
    return Search(lua, Wanted::kPlaceAndCaptures);
  }
  // Unlike string_view's find, memmem takes linear time.
  const std::string_view rest = subject.substr(SearchStart(lua, subject));
  const void* const found = memmem(rest.data(), rest.size(), text.data(), text.size());
  if (found == nullptr) return PushNotFound(lua);
  const size_t start = static_cast<const char*>(found) - subject.data();
  PushSize(lua, start + 1);
  PushSize(lua, start + text.size());
  return 2;
}

int MatchPattern(lua_State* lua) { return Search(lua, Wanted::kCaptures); }

// Its upvalues are the subject, the pattern and where to go on.
int NextMatch(lua_State* lua) {
  const std::string_view subject = ToString(lua, lua_upvalueindex(1));
  Matcher matcher(lua, subject, ToString(lua, lua_upvalueindex(2)));
  for (size_t start = lua_tointeger(lua, lua_upvalueindex(3)); start <= subject.size(); ++start) {
    const std::optional<size_t> end = matcher.MatchAt(start);
    if (!end) continue;
    PushSize(lua, std::max(*end, start + 1));
    lua_replace(lua, lua_upvalueindex(3));
    return matcher.PushCaptures();
  }
  return 0;
}

int IterateMatches(lua_State* lua) {
  CheckString(lua, 1);
  CheckString(lua, 2);
  lua_settop(lua, 2);
  PushSize(lua, 0);
  lua_pushcclosure(lua, NextMatch, 3);
  return 1;
}

constexpr int kReplacement = 3;  // gsub's argument

void AddTemplate(lua_State* lua, Matcher& matcher, luaL_Buffer& result) {
  const std::string_view text = ToString(lua, kReplacement);
  for (size_t i = 0; i < text.size(); ++i) {
    matcher.Spend(1);
    const bool escaped = text[i] == '%';
    if (escaped) ++i;
    const char c = i < text.size() ? text[i] : '\0';
    if (!escaped || c < '0' || c > '9') {
      luaL_addchar(&result, c);
      continue;
    }
    c == '0' ? PushString(lua, matcher.whole()) : matcher.PushCapture(c - '1');
    luaL_addvalue(&result);
  }
}

void AddReplacement(lua_State* lua, Matcher& matcher, luaL_Buffer& result) {
  if (lua_isfunction(lua, kReplacement)) {
    lua_pushvalue(lua, kReplacement);
    lua_call(lua, matcher.PushCaptures(), 1);
  } else if (lua_istable(lua, kReplacement)) {
    matcher.PushCapture(0);
    lua_gettable(lua, kReplacement);
  } else {
    return AddTemplate(lua, matcher, result);
  }
  if (lua_toboolean(lua, -1) == 0) {
    lua_pop(lua, 1);
    PushString(lua, matcher.whole());
  } else if (lua_isstring(lua, -1) == 0) {
    luaL_error(lua, "invalid replacement value (a %s)", luaL_typename(lua, -1));
  }
  luaL_addvalue(&result);
}

int Substitute(lua_State* lua) {
  const std::string_view subject = CheckString(lua, 1);
  std::string_view pattern = CheckString(lua, 2);
  const int most = luaL_optint(lua, 4, static_cast<lua_Integer>(subject.size()) + 1);
  if (lua_isstring(lua, kReplacement) == 0 && !lua_isfunction(lua, kReplacement) &&
      !lua_istable(lua, kReplacement)) {
    return luaL_argerror(lua, kReplacement, "string/function/table expected");
  }
  const bool anchored = TakeAnchor(pattern);
  Matcher matcher(lua, subject, pattern);
  luaL_Buffer result;
  luaL_buffinit(lua, &result);
  size_t at = 0;
  int count = 0;
  while (count < most) {
    const std::optional<size_t> end = matcher.MatchAt(at);
    if (end) {
      ++count;
      AddReplacement(lua, matcher, result);
    }
    if (end > at) {
      at = *end;
    } else if (at < subject.size()) {
      luaL_addchar(&result, subject[at++]);
    } else {
      break;
    }
    if (anchored) break;
  }
  luaL_addlstring(&result, subject.data() + at, subject.size() - at);
  luaL_pushresult(&result);
  lua_pushinteger(lua, count);
  return 2;
}

}  // namespace

void SetPatternFunctions(lua_State* lua) {
  SetFunction(lua, "find", FindPattern);
  SetFunction(lua, "match", MatchPattern);
  SetFunction(lua, "gmatch", IterateMatches);
  SetFunction(lua, "gfind", IterateMatches);
  SetFunction(lua, "gsub", Substitute);
}

}  // namespace lull::script
