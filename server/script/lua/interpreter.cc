#include "server/script/lua/interpreter.h"

#include <algorithm>

#include "common/decimal.h"
#include "server/script/lua/json.h"
#include "server/script/lua/sandbox.h"
#include "server/script/lua/to_resp.h"
#include "server/script/run/error_reply.h"
#include "server/script/run/limits.h"

namespace lull::script {
namespace {

constexpr const char* kChunkName = "@user_script";
constexpr std::string_view kWritesStand = "; the writes that it has made stand";

// What stays at the bottom of the main thread's stack. The parser leaves the chunk's name open to
// the collector unless something else holds it (CVE-2025-49844).
enum Slot : uint8_t {
  kGlobalsSlot = 1,
  kHandlerSlot,
  kKeysSlot,
  kArgvSlot,
  kChunkNameSlot,
  kFirstTagSlot
};

int NoteErrorLine(lua_State* lua) {
  constexpr int kLevelsToSearch = 8;
  lua_Debug frame;
  for (int level = 1; level <= kLevelsToSearch && lua_getstack(lua, level, &frame) != 0; ++level) {
    lua_getinfo(lua, "l", &frame);
    if (frame.currentline <= 0) continue;
    Runtime::Of(lua).run.error_line = frame.currentline;
    break;
  }
  return 1;
}

void FillSlots(lua_State* lua, std::string_view redis_version) {
  OpenSandbox(lua, redis_version);
  lua_pushcfunction(lua, NoteErrorLine);
  lua_pushliteral(lua, "KEYS");
  lua_pushliteral(lua, "ARGV");
  lua_pushstring(lua, kChunkName);
  PushTagNames(lua);
  luaL_checkstack(lua, LUA_MINSTACK, "no room above the slots");
}

// In small pieces, since some sources take quadratic time to compile.
const char* ReadSource(lua_State* lua, void* source, size_t* size) {
  auto& rest = *static_cast<std::string_view*>(source);
  const std::string_view piece = rest.substr(0, Runtime::Of(lua).deadline.Passed() ? 0 : 512);
  rest.remove_prefix(piece.size());
  *size = piece.size();
  return piece.data();
}

void PushRegistryKey(lua_State* lua, const Script& script) {
  lua_pushlightuserdata(lua, const_cast<Script*>(&script));
}

void SetWords(lua_State* lua, Slot name, Words words) {
  lua_pushvalue(lua, name);
  lua_createtable(lua, static_cast<int>(words.size()), 0);
  int index = 0;
  for (const std::string_view word : words) {
    if (++index % 64 == 0) Poll(lua);
    PushString(lua, word);
    lua_rawseti(lua, -2, index);
  }
  lua_rawset(lua, kGlobalsSlot);
}

void ClearWords(lua_State* lua, Slot name) {
  lua_pushvalue(lua, name);
  lua_pushboolean(lua, 0);
  lua_rawset(lua, kGlobalsSlot);
}

// Lua halves its oversized buffers and stacks with each collection.
void CollectFully(lua_State* lua, Heap& heap) {
  size_t before = 0;
  do {
    before = heap.used();
    lua_gc(lua, LUA_GCCOLLECT, 0);
  } while (heap.used() < before - before / 8);
  heap.NoteCollection();
}

}  // namespace

Interpreter::Interpreter(BufferBudget& budget, size_t heap_limit, Deadline& deadline,
                         ScriptLog& log, std::string_view redis_version)
    : runtime_{.heap{budget, heap_limit},
               .deadline = deadline,
               .log = log,
               .seeds{std::mt19937_64(std::random_device()())}},
      redis_version_(redis_version) {}

// Not inlined, so that its callers' variables are safe from the jump.
template <class Work>
[[gnu::noinline]] bool Interpreter::Try(Work work) {
  if (setjmp(runtime_.on_panic) != 0) {
    runtime_.backstop.Disarm();
    spent_ = true;
    return false;
  }
  work();
  runtime_.backstop.Disarm();
  return true;
}

bool Interpreter::Compile(const Script& script, Buffer& output) {
  bool compiled = false;
  Begin(nullptr);
  if (spent_ || !Try([&] { compiled = PushFunction(script, output); })) {
    AppendLimitError(Stage::kCompiling, output);
  }
  Finish();
  return compiled;
}

void Interpreter::Run(const Script& script, const Request& request, Host& host, Buffer& output) {
  Begin(&host);
  const auto run = [&] {
    if (PushFunction(script, output)) Call(script, request, output);
  };
  if (spent_ || !Try(run)) AppendLimitError(Stage::kRunning, output);
  Finish();
}

void Interpreter::Forget(const Script& script) {
  if (spent_) return;
  Try([&] {
    PushRegistryKey(lua(), script);
    lua_pushnil(lua());
    lua_rawset(lua(), LUA_REGISTRYINDEX);
  });
}

void Interpreter::Begin(Host* host) {
  runtime_.run = {.host = host};
  runtime_.heap.ForgetRefusal();
  runtime_.deadline.Start();
  if (lua() != nullptr) return;
  spent_ = !OpenMainThread(runtime_) || !Try([&] {
    FillSlots(lua(), redis_version_);
    slot_count_ = lua_gettop(lua());
  });
}

void Interpreter::Finish() {
  constexpr size_t kGarbageAllowance = 1 << 20;
  FreeJsonBuffers();
  Heap& heap = runtime_.heap;
  // A new state is the surest way to give back all that a greedy script took.
  if (heap.used() > heap.limit() / 2 || heap.refusal() != Heap::Refusal::kNone) spent_ = true;
  if (spent_) return;
  Try([&] {
    lua_settop(lua(), slot_count_);
    ClearWords(lua(), kKeysSlot);
    ClearWords(lua(), kArgvSlot);
    if (runtime_.deadline.stopped()) runtime_.deadline.Start();
    if (runtime_.run.changed_json_settings) ResetJsonSettings(lua());
    if (heap.used() < tidy_at_) return;
    CollectFully(lua(), heap);
    tidy_at_ = 2 * heap.used() + std::min(kGarbageAllowance, heap.limit() / 8);
    // Compiled scripts must leave room to run one.
    spent_ = heap.used() > heap.limit() / 4;
  });
  heap.Trim();
}

bool Interpreter::PushFunction(const Script& script, Buffer& output) {
  constexpr std::string_view kCannotCompile = "ERR Error compiling script (new function): ";
  PushRegistryKey(lua(), script);
  lua_rawget(lua(), LUA_REGISTRYINDEX);
  if (!lua_isnil(lua(), -1)) return true;
  lua_pop(lua(), 1);

  std::string_view source = script.source;
  // The line end stays, to keep the lines' numbers.
  if (script.shebang.present) source.remove_prefix(source.find('\n'));
  if (source.starts_with(LUA_SIGNATURE[0])) {
    AppendError(output, {kCannotCompile, "user_script:1: bytecode is not allowed"});
    return false;
  }
  const int status = lua_load(lua(), ReadSource, &source, kChunkName);
  if (status == LUA_ERRMEM || runtime_.deadline.stopped()) {
    AppendLimitError(Stage::kCompiling, output);
    return false;
  }
  if (status != 0) {
    AppendError(output, {kCannotCompile, ToString(lua(), -1)});
    return false;
  }
  PushRegistryKey(lua(), script);
  lua_pushvalue(lua(), -2);
  lua_rawset(lua(), LUA_REGISTRYINDEX);
  return true;
}

void Interpreter::Call(const Script& script, const Request& request, Buffer& output) {
  SetWords(lua(), kKeysSlot, request.keys);
  SetWords(lua(), kArgvSlot, request.arguments);
  CheckLimitsAsUsual(lua());
  const int status = lua_pcall(lua(), 0, 1, kHandlerSlot);
  if (status == LUA_ERRMEM || runtime_.deadline.stopped()) {
    return AppendLimitError(Stage::kRunning, output);
  }
  status == 0 ? Reply(request, output) : AppendScriptError(script, output);
}

void Interpreter::Reply(const Request& request, Buffer& output) {
  switch (AppendResult(lua(), kFirstTagSlot, request, output)) {
    case Conversion::kDone:
      return;
    case Conversion::kTooLarge:
      return AppendError(output, {"ERR script's reply exceeds maximum allowed size (",
                                  Decimal(request.max_reply_size).view(), " bytes)", kWritesStand});
    case Conversion::kTooDeep:
      return AppendError(output, {"ERR script's reply exceeds maximum allowed nesting (",
                                  Decimal(kMaxNesting).view(), " tables)", kWritesStand});
    case Conversion::kNoRoom:
      return AppendError(output, {kShortOfMemory, " for the script's reply", kWritesStand});
    case Conversion::kStopped:
      return AppendLimitError(Stage::kRunning, output);
  }
}

void Interpreter::AppendScriptError(const Script& script, Buffer& output) {
  std::string_view code = "ERR ";
  std::string_view message = luaL_typename(lua(), -1);
  if (lua_istable(lua(), -1)) {
    lua_pushliteral(lua(), "err");
    lua_rawget(lua(), -2);
    message = "unknown error";
    if (lua_isstring(lua(), -1) != 0) code = "";
  } else if (lua_isboolean(lua(), -1)) {
    message = lua_toboolean(lua(), -1) != 0 ? "true" : "false";
  }
  if (lua_isstring(lua(), -1) != 0) message = UpToNul(ToString(lua(), -1));
  AppendError(output, {code, message, " script: ", script.digest.view(), ", on ", kChunkName, ":",
                       Decimal(runtime_.run.error_line).view(), "."});
}

void Interpreter::AppendLimitError(Stage stage, Buffer& output) const {
  const std::string_view effect = stage == Stage::kRunning ? kWritesStand : " while compiling";
  const Deadline& deadline = runtime_.deadline;
  if (deadline.stop() == Deadline::Stop::kTimedOut) {
    AppendError(output, {"ERR script ran past script-timeout (",
                         Decimal(deadline.timeout().count()).view(), " ms)", effect});
  } else if (deadline.stop() == Deadline::Stop::kInterrupted) {
    AppendError(output, {"ERR script was stopped by the server's shutdown", effect});
  } else if (runtime_.heap.refusal() == Heap::Refusal::kShortOfMemory) {
    AppendError(output, {kShortOfMemory, " for the script", effect});
  } else {
    AppendError(output, {"ERR script exceeds maximum allowed memory (",
                         Decimal(runtime_.heap.limit()).view(), " bytes)", effect});
  }
}

}  // namespace lull::script
