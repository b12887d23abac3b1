#include "server/script/lua/read_only.h"

namespace lull::script {
namespace {

constexpr const char* kReadOnlyError = "Attempt to modify a readonly table";

// A proxy's metatable holds its table under this address, which no script can name.
char proxied_key;

bool PushProxied(lua_State* lua, int index) {
  if (lua_getmetatable(lua, index) == 0) return false;
  lua_pushlightuserdata(lua, &proxied_key);
  lua_rawget(lua, -2);
  lua_remove(lua, -2);
  if (lua_istable(lua, -1)) return true;
  lua_pop(lua, 1);
  return false;
}

int RefuseAssignment(lua_State* lua) { return luaL_error(lua, "%s", kReadOnlyError); }

int WriteUnlessProxy(lua_State* lua) {
  CheckWritable(lua, 1);
  return CallWrapped(lua);
}

// Only for functions that do not return their table.
int ReadThroughProxy(lua_State* lua) {
  if (PushProxied(lua, 1)) lua_replace(lua, 1);
  return CallWrapped(lua);
}

// Its upvalue is the wrapped `next`.
int PairsThroughProxy(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  lua_pushvalue(lua, lua_upvalueindex(1));
  lua_pushvalue(lua, 1);
  lua_pushnil(lua);
  return 3;
}

}  // namespace

void MakeReadOnly(lua_State* lua) {
  const int table = lua_gettop(lua);
  lua_newtable(lua);
  lua_createtable(lua, 0, 4);
  lua_pushvalue(lua, table);
  lua_setfield(lua, -2, "__index");
  SetFunction(lua, "__newindex", RefuseAssignment);
  lua_pushboolean(lua, 0);
  lua_setfield(lua, -2, "__metatable");
  lua_pushlightuserdata(lua, &proxied_key);
  lua_pushvalue(lua, table);
  lua_rawset(lua, -3);
  lua_setmetatable(lua, -2);
  lua_replace(lua, table);
}

void GuardRawAccess(lua_State* lua) {
  Wrap(lua, "rawset", WriteUnlessProxy);
  Wrap(lua, "setmetatable", WriteUnlessProxy);
  Wrap(lua, "rawget", ReadThroughProxy);
  Wrap(lua, "next", ReadThroughProxy);
  lua_getfield(lua, -1, "next");
  lua_pushcclosure(lua, PairsThroughProxy, 1);
  lua_setfield(lua, -2, "pairs");
}

void CheckWritable(lua_State* lua, int index) {
  if (!PushProxied(lua, index)) return;
  lua_pushstring(lua, kReadOnlyError);
  lua_error(lua);
}

}  // namespace lull::script
