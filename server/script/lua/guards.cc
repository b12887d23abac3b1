#include "server/script/lua/guards.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>

#include "server/script/lua/patterns.h"
#include "server/script/lua/read_only.h"

namespace lull::script {
namespace {

// As in Redis, an error reply is caught as its text.
int ProtectedCall(lua_State* lua) {
  if (lua_gettop(lua) == 0) lua_pushnil(lua);
  const bool failed = lua_pcall(lua, lua_gettop(lua) - 1, LUA_MULTRET, 0) != 0;
  if (failed && lua_istable(lua, 1)) {
    lua_getfield(lua, 1, "err");
    lua_remove(lua, lua_isstring(lua, 2) != 0 ? 1 : 2);
  }
  luaL_checkstack(lua, 1, "too many results");
  lua_pushboolean(lua, failed ? 0 : 1);
  lua_insert(lua, 1);
  return lua_gettop(lua);
}

// The handler of an error that a hook raised runs with no hooks, so nothing could stop it.
int HandleUnlessStopped(lua_State* lua) {
  if (Runtime::Of(lua).deadline.stopped()) return 1;
  lua_pushvalue(lua, lua_upvalueindex(1));
  lua_insert(lua, 1);
  lua_call(lua, lua_gettop(lua) - 1, 1);
  return 1;
}

int CallWithHandler(lua_State* lua) {
  if (lua_isfunction(lua, 2)) {
    lua_settop(lua, 2);
    lua_pushcclosure(lua, HandleUnlessStopped, 1);
  }
  return CallWrapped(lua);
}

// Lua counts the results in an int, which can overflow (CVE-2025-46817).
int Unpack(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  const int64_t first = luaL_optint(lua, 2, 1);
  const int64_t last = luaL_optint(lua, 3, static_cast<int>(lua_objlen(lua, 1)));
  if (first > last) return 0;
  const int count = static_cast<int>(std::min<int64_t>(last - first, LUAI_MAXCSTACK)) + 1;
  if (lua_checkstack(lua, count) == 0) return luaL_error(lua, "too many results to unpack");
  for (int64_t i = first; i <= last; ++i) lua_rawgeti(lua, 1, static_cast<int>(i));
  return count;
}

// The collector's settings would outlast the script (CVE-2024-46981), so they are ignored.
int CollectGarbage(lua_State* lua) {
  static constexpr std::array<const char*, 8> kOptions{
      "collect", "count", "step", "stop", "restart", "setpause", "setstepmul", nullptr};
  if (luaL_checkoption(lua, 1, "collect", kOptions.data()) < 3) return CallWrapped(lua);
  lua_pushinteger(lua, 0);
  return 1;
}

// The library negates a negative width, which overflows for the least (CVE-2024-31449).
int ToHex(lua_State* lua) {
  // Adding this leaves a number's low 32 bits in those of the double, which is how it is read.
  constexpr double kBias = 0x1.8p52;
  const auto width = static_cast<int32_t>(std::bit_cast<uint64_t>(lua_tonumber(lua, 2) + kBias));
  if (width < -8) {
    lua_pushinteger(lua, -8);
    lua_replace(lua, 2);
  }
  return CallWrapped(lua);
}

// A coroutine inherits its maker's hook.
int MakeCoroutine(lua_State* lua) {
  CheckLimitsSoon(lua);
  return CallWrapped(lua);
}

// A run that sets no seed gets a new one.
int Random(lua_State* lua) {
  constexpr uint64_t kRange = std::numeric_limits<int32_t>::max();
  Runtime& runtime = Runtime::Of(lua);
  if (!runtime.run.random) runtime.run.random.emplace(runtime.seeds());
  const double fraction = static_cast<double>(((*runtime.run.random)() >> 17) % kRange) / kRange;

  const int count = lua_gettop(lua);
  if (count > 2) return luaL_error(lua, "wrong number of arguments");
  if (count == 0) {
    lua_pushnumber(lua, fraction);
    return 1;
  }
  const double least = count == 2 ? luaL_checkint(lua, 1) : 1;
  const double most = luaL_checkint(lua, count);
  luaL_argcheck(lua, least <= most, count, "interval is empty");
  lua_pushnumber(lua, std::floor(fraction * (most - least + 1)) + least);
  return 1;
}

int SeedRandom(lua_State* lua) {
  const uint64_t seed = static_cast<uint32_t>(luaL_checkint(lua, 1));
  Runtime::Of(lua).run.random.emplace(seed << 16 | 0x330E);
  return 0;
}

// Repeating nothing allocates nothing, so the allocator could not stop it.
int Repeat(lua_State* lua) {
  if (!CheckString(lua, 1).empty()) return CallWrapped(lua);
  luaL_checkint(lua, 2);
  lua_settop(lua, 1);
  return 1;
}

// A table of a few entries can have a length of billions, and a position can be far below 1. Lua
// would move every entry in between, in one loop.
void CheckShift(lua_State* lua, int64_t position) {
  constexpr int64_t kEntrySize = 16;
  const auto length = static_cast<int64_t>(lua_objlen(lua, 1));
  if (length >= std::numeric_limits<int>::max() ||
      length - position > static_cast<int64_t>(Runtime::Of(lua).heap.used()) / kEntrySize) {
    luaL_error(lua, "too many absent entries to move");
  }
}

int Insert(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  CheckWritable(lua, 1);
  if (lua_gettop(lua) == 3) CheckShift(lua, luaL_checkint(lua, 2));
  return CallWrapped(lua);
}

int RemoveEntry(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  CheckWritable(lua, 1);
  if (const int position = luaL_optint(lua, 2, 0); position > 0) CheckShift(lua, position);
  return CallWrapped(lua);
}

int IsLess(lua_State* lua) {
  lua_pushboolean(lua, lua_lessthan(lua, 1, 2));
  return 1;
}

// With a function to call, each comparison passes the hook.
int Sort(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  CheckWritable(lua, 1);
  if (lua_isnoneornil(lua, 2)) {
    lua_settop(lua, 1);
    lua_pushcfunction(lua, IsLess);
  }
  return CallWrapped(lua);
}

}  // namespace

void GuardBaseLibrary(lua_State* lua) {
  GuardRawAccess(lua);
  SetFunction(lua, "pcall", ProtectedCall);
  Wrap(lua, "xpcall", CallWithHandler);
  SetFunction(lua, "unpack", Unpack);
  Wrap(lua, "collectgarbage", CollectGarbage);
}

void GuardBitLibrary(lua_State* lua) { Wrap(lua, "tohex", ToHex); }

void GuardCoroutineLibrary(lua_State* lua) {
  Wrap(lua, "create", MakeCoroutine);
  Wrap(lua, "wrap", MakeCoroutine);
}

void GuardMathLibrary(lua_State* lua) {
  SetFunction(lua, "random", Random);
  SetFunction(lua, "randomseed", SeedRandom);
}

void GuardStringLibrary(lua_State* lua) {
  SetPatternFunctions(lua);
  Wrap(lua, "rep", Repeat);
  lua_pushnil(lua);
  lua_setfield(lua, -2, "dump");
}

void GuardTableLibrary(lua_State* lua) {
  Wrap(lua, "insert", Insert);
  Wrap(lua, "remove", RemoveEntry);
  Wrap(lua, "sort", Sort);
}

}  // namespace lull::script
