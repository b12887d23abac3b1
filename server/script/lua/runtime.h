#pragma once

#include <csetjmp>
#include <cstddef>
#include <cstdint>
#include <lua.hpp>
#include <optional>
#include <random>
#include <string_view>

#include "server/script/lua/backstop.h"
#include "server/script/run/deadline.h"
#include "server/script/run/heap.h"
#include "server/script/run/host.h"
#include "server/script/run/script_log.h"

// The rule of this folder: Lua raises errors by longjmp, so a function that calls Lua has no local
// with a destructor. And no exception may cross Lua, so whatever could throw is behind a noexcept
// function that does not call Lua.

namespace lull::script {

// The generator of lrand48, as in Redis.
using Rand48 = std::linear_congruential_engine<uint64_t, 0x5DEECE66D, 11, uint64_t{1} << 48>;

// What lasts for one run.
struct RunState {
  Host* host = nullptr;
  Dialect dialect = Dialect::kResp2;  // of the replies to the script's commands
  std::optional<Rand48> random{};
  int error_line = 0;
  bool has_large_blocks = false;
  bool changed_json_settings = false;
};

// What the functions that Lua calls share.
struct Runtime {
  static Runtime& Of(lua_State* lua) {
    void* runtime = nullptr;
    lua_getallocf(lua, &runtime);
    return *static_cast<Runtime*>(runtime);
  }

  Heap heap;
  Deadline& deadline;
  ScriptLog& log;
  std::mt19937_64 seeds;
  RunState run{};
  lua_State* main_thread = nullptr;
  std::jmp_buf on_panic{};  // where an error goes that no pcall is there to catch
  Backstop backstop{deadline, on_panic};
};

// Makes `runtime.main_thread`, within the heap and the deadline. False if memory is refused.
// It is never closed, as it may be beyond that: it goes with the heap.
[[nodiscard]] bool OpenMainThread(Runtime& runtime);

// Has the limits checked before the thread's next instruction.
void CheckLimitsSoon(lua_State* lua);
// Has them checked at the usual intervals.
void CheckLimitsAsUsual(lua_State* lua);

// Raises an error if the script must stop. Any long loop outside Lua's own code calls it.
inline void Poll(lua_State* lua) {
  if (Runtime::Of(lua).deadline.Passed()) luaL_error(lua, "the script was stopped");
}

inline void PushString(lua_State* lua, std::string_view text) {
  lua_pushlstring(lua, text.data(), text.size());
}

// Turns a number into a string in place. Any other type gives an empty view.
inline std::string_view ToString(lua_State* lua, int index) {
  size_t size = 0;
  const char* const data = lua_tolstring(lua, index, &size);
  return {data, size};
}

inline std::string_view CheckString(lua_State* lua, int argument) {
  size_t size = 0;
  const char* const data = luaL_checklstring(lua, argument, &size);
  return {data, size};
}

// Where Lua and Redis take text for a C string.
inline std::string_view UpToNul(std::string_view text) { return text.substr(0, text.find('\0')); }

// Sets a field of the table on top of the stack.
void SetFunction(lua_State* lua, const char* name, lua_CFunction function);

// Puts `wrapper` in the place of a C function, of one upvalue at most, in the table on top.
void Wrap(lua_State* lua, const char* name, lua_CFunction wrapper);

// Runs that function in its wrapper's frame, so that its errors read as they would unwrapped.
inline int CallWrapped(lua_State* lua) { return lua_tocfunction(lua, lua_upvalueindex(2))(lua); }

}  // namespace lull::script
