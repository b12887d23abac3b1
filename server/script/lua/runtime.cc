// Holds a Lua state to its limits, through its allocator and its hook.

#include "server/script/lua/runtime.h"

#include <utility>

#ifdef __SANITIZE_THREAD__
// Debian's Lua jumps with this, which ThreadSanitizer does not see, and so loses track of the
// stack.
extern "C" int __interceptor_siglongjmp(void* place, int value);
extern "C" void LullLongJump(void* place, int value) __asm__("__longjmp_chk");
extern "C" void LullLongJump(void* place, int value) { __interceptor_siglongjmp(place, value); }
#endif

namespace lull::script {
namespace {

// Calls are hooked too, since a loop in C, such as table.sort's, runs no instruction.
constexpr int kHookedEvents = LUA_MASKCALL | LUA_MASKCOUNT;

int InstructionsBetweenChecks(const Runtime& runtime, const lua_State* lua) {
  // The allocator can call for an early check only on the main thread.
  if (lua != runtime.main_thread) return 1;
  // One comparison of long strings can take milliseconds.
  return runtime.run.has_large_blocks ? 8 : 256;
}

void CheckLimits(lua_State* lua, lua_Debug* /*event*/) {
  Runtime& runtime = Runtime::Of(lua);
  Poll(lua);
  if (runtime.heap.wants_collection()) {
    lua_gc(lua, LUA_GCCOLLECT, 0);
    runtime.heap.NoteCollection();
  }
  lua_sethook(lua, CheckLimits, kHookedEvents, InstructionsBetweenChecks(runtime, lua));
}

void* AllocateForLua(void* context, void* block, size_t old_size, size_t new_size) {
  constexpr size_t kBufferPiece = 4 << 10;
  constexpr size_t kSlowToRehash = 64 << 10;
  constexpr size_t kLargeBlock = 256 << 10;
  Runtime& runtime = *static_cast<Runtime*>(context);
  if (new_size <= old_size) return runtime.heap.Resize(block, old_size, new_size);

  // This stops the functions that build a long string.
  if (new_size >= kBufferPiece && runtime.deadline.Passed()) return nullptr;
  void* const resized = runtime.heap.Resize(block, old_size, new_size);
  if (new_size >= kSlowToRehash) runtime.backstop.Arm();
  const bool first_large =
      new_size >= kLargeBlock && !std::exchange(runtime.run.has_large_blocks, true);
  if ((first_large || runtime.heap.wants_collection()) && runtime.main_thread != nullptr) {
    CheckLimitsSoon(runtime.main_thread);
  }
  return resized;
}

// Lua would exit. A script can get here, by resuming a coroutine whose stack is refused memory.
[[noreturn]] int Panic(lua_State* lua) { std::longjmp(Runtime::Of(lua).on_panic, 1); }

}  // namespace

bool OpenMainThread(Runtime& runtime) {
  runtime.main_thread = lua_newstate(AllocateForLua, &runtime);
  if (runtime.main_thread == nullptr) return false;
  lua_atpanic(runtime.main_thread, Panic);
  // Each cycle marks all the libraries, which are most of a usual heap, so it waits longer.
  constexpr int kPausePercent = 400;
  lua_gc(runtime.main_thread, LUA_GCSETPAUSE, kPausePercent);
  return true;
}

void CheckLimitsSoon(lua_State* lua) { lua_sethook(lua, CheckLimits, kHookedEvents, 1); }

void CheckLimitsAsUsual(lua_State* lua) {
  lua_sethook(lua, CheckLimits, kHookedEvents, InstructionsBetweenChecks(Runtime::Of(lua), lua));
}

void SetFunction(lua_State* lua, const char* name, lua_CFunction function) {
  lua_pushcfunction(lua, function);
  lua_setfield(lua, -2, name);
}

void Wrap(lua_State* lua, const char* name, lua_CFunction wrapper) {
  lua_getfield(lua, -1, name);
  if (lua_getupvalue(lua, -1, 1) == nullptr) lua_pushnil(lua);
  lua_insert(lua, -2);
  lua_pushcclosure(lua, wrapper, 2);
  lua_setfield(lua, -2, name);
}

}  // namespace lull::script
