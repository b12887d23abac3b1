#pragma once

#include <cstdint>

#include "server/buffers/buffer.h"
#include "server/script/lua/runtime.h"

namespace lull::script {

enum class Conversion : uint8_t { kDone, kTooLarge, kTooDeep, kNoRoom, kStopped };

// Pushes the names of the fields that AppendResult() looks for, to be kept on the stack.
void PushTagNames(lua_State* lua);

// Appends the value on top of the stack to `output` as Redis would reply with it, or else appends
// nothing. It runs none of the script's code. `first_tag` is where those names start.
Conversion AppendResult(lua_State* lua, int first_tag, const Request& request, Buffer& output);

}  // namespace lull::script
