#pragma once

#include <cstdint>

#include "server/buffers/buffer.h"
#include "server/script/lua/runtime.h"

namespace lull::script {

enum class Conversion : uint8_t { kDone, kTooLarge, kTooDeep, kNoRoom, kStopped };

// Appends the value on top of the stack to `output` as Redis would reply with it, or else appends
// nothing. It runs none of the script's code, and may leave more on the stack.
Conversion AppendResult(lua_State* lua, const Request& request, Buffer& output);

}  // namespace lull::script
