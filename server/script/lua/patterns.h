#pragma once

#include "server/script/lua/runtime.h"

namespace lull::script {

// Sets find, match, gmatch, gfind and gsub in the table on top of the stack. They do as Lua's own,
// but with a Matcher.
void SetPatternFunctions(lua_State* lua);

}  // namespace lull::script
