#pragma once

#include "server/script/lua/runtime.h"

namespace lull::script {

// Stock Lua has no read-only tables, so scripts get empty proxies, whose metatables they cannot
// reach. Every function that ignores metatables must be guarded.

// Replaces the table on top of the stack with a read-only proxy of it.
void MakeReadOnly(lua_State* lua);

// Wraps such functions in the base library, which is on top of the stack.
void GuardRawAccess(lua_State* lua);

// Raises an error if the value is a proxy.
void CheckWritable(lua_State* lua, int index);

}  // namespace lull::script
