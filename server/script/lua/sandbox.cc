#include "server/script/lua/sandbox.h"

#include <array>

#include "server/script/lua/guards.h"
#include "server/script/lua/json.h"
#include "server/script/lua/read_only.h"
#include "server/script/lua/redis_library.h"

extern "C" {
#include <lua-bitop.h>
}

namespace lull::script {
namespace {

// Not those that load code or reach a function's environment or a finalizer (CVE-2025-46818).
constexpr std::array kBaseNames{"_VERSION",     "assert",   "collectgarbage", "error",  "gcinfo",
                                "getmetatable", "ipairs",   "next",           "pairs",  "pcall",
                                "rawequal",     "rawget",   "rawset",         "select", "tonumber",
                                "setmetatable", "tostring", "type",           "unpack", "xpcall"};

struct StockLibrary {
  const char* name;
  lua_CFunction open;
  void (*guard)(lua_State*);
};

// Opening the base library has made it.
int GetCoroutineLibrary(lua_State* lua) {
  lua_getglobal(lua, "coroutine");
  return 1;
}

constexpr auto kStockLibraries = std::to_array<StockLibrary>({
    {"bit", luaopen_bit, GuardBitLibrary},
    {"coroutine", GetCoroutineLibrary, GuardCoroutineLibrary},
    {"math", luaopen_math, GuardMathLibrary},
    {"string", luaopen_string, GuardStringLibrary},
    {"table", luaopen_table, GuardTableLibrary},
});

void PushLibrary(lua_State* lua, lua_CFunction open) {
  lua_pushcfunction(lua, open);
  lua_call(lua, 0, 1);
}

int RefuseUnknownGlobal(lua_State* lua) {
  if (lua_isstring(lua, 2) == 0) {
    return luaL_error(lua, "Second argument to luaProtectedTableError must be a string or number");
  }
  const std::string_view name = ToString(lua, 2);
  if (name == "cmsgpack" || name == "struct") {
    return luaL_error(lua, "the '%s' library is not available in Lull; cjson is", name.data());
  }
  return luaL_error(lua, "Script attempted to access nonexistent global variable '%s'",
                    name.data());
}

// Has getmetatable('') give a read-only likeness.
void HideStringMetatable(lua_State* lua, int globals) {
  lua_pushliteral(lua, "");
  lua_getmetatable(lua, -1);
  lua_newtable(lua);
  lua_getfield(lua, globals, "string");
  lua_setfield(lua, -2, "__index");
  MakeReadOnly(lua);
  lua_setfield(lua, -2, "__metatable");
  lua_pop(lua, 2);
}

}  // namespace

void OpenSandbox(lua_State* lua, std::string_view redis_version) {
  lua_createtable(lua, 0, 64);
  const int globals = lua_gettop(lua);
  const auto publish = [&](const char* name) {
    MakeReadOnly(lua);
    lua_setfield(lua, globals, name);
  };

  PushLibrary(lua, luaopen_base);
  GuardBaseLibrary(lua);
  for (const char* name : kBaseNames) {
    lua_getfield(lua, -1, name);
    lua_setfield(lua, globals, name);
  }
  lua_pop(lua, 1);

  for (const StockLibrary& library : kStockLibraries) {
    PushLibrary(lua, library.open);
    library.guard(lua);
    publish(library.name);
  }
  PushJsonLibrary(lua);
  publish("cjson");
  PushRedisLibrary(lua, redis_version);
  publish("redis");
  HideStringMetatable(lua, globals);

  lua_newtable(lua);
  SetFunction(lua, "__index", RefuseUnknownGlobal);
  lua_setmetatable(lua, globals);

  lua_pushvalue(lua, globals);
  publish("_G");
  lua_getfield(lua, globals, "_G");
  lua_replace(lua, LUA_GLOBALSINDEX);
}

}  // namespace lull::script
