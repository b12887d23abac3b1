#pragma once

#include <string_view>

#include "server/script/lua/runtime.h"

namespace lull::script {

// Pushes a command's reply, in RESP2 or RESP3, as the value that Redis would give a script.
void PushReply(lua_State* lua, std::string_view reply);

// Pushes a table of one field, such as {ok = text}.
void PushTagged(lua_State* lua, const char* tag, std::string_view text);

}  // namespace lull::script
