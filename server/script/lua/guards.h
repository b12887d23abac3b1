#pragma once

#include "server/script/lua/runtime.h"

namespace lull::script {

// Each takes the library on top of the stack, and replaces those of its functions that could crash,
// outrun the deadline or leave something for the next script, or that Redis has changed.

void GuardBaseLibrary(lua_State* lua);
void GuardBitLibrary(lua_State* lua);
void GuardCoroutineLibrary(lua_State* lua);
void GuardMathLibrary(lua_State* lua);
void GuardStringLibrary(lua_State* lua);
void GuardTableLibrary(lua_State* lua);

}  // namespace lull::script
