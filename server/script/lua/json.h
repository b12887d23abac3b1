#pragma once

#include "server/script/lua/runtime.h"

namespace lull::script {

// Pushes cjson, whose buffers come from the heap, and whose loops heed the deadline.
void PushJsonLibrary(lua_State* lua);

// Undoes what a script has set.
void ResetJsonSettings(lua_State* lua);

// Frees what cjson held on this thread when an error passed through it.
void FreeJsonBuffers();

}  // namespace lull::script
