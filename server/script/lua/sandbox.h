#pragma once

#include <string_view>

#include "server/script/lua/runtime.h"

namespace lull::script {

// Gives a new state all that scripts may use, and nothing else. Pushes the table behind their
// read-only globals.
void OpenSandbox(lua_State* lua, std::string_view redis_version);

}  // namespace lull::script
