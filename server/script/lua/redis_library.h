#pragma once

#include <string_view>

#include "server/script/lua/runtime.h"

namespace lull::script {

// Pushes the table that scripts know as `redis`.
void PushRedisLibrary(lua_State* lua, std::string_view redis_version);

}  // namespace lull::script
