#pragma once

#include <cstddef>
#include <string_view>

#include "server/buffers/buffer.h"
#include "server/script/lua/runtime.h"
#include "server/script/run/script.h"

namespace lull::script {

// One sandboxed Lua state, with the scripts that it has compiled, which it knows by their
// addresses. After any call it may be spent, and then may only be told to forget, or be destroyed.
class Interpreter {
 public:
  Interpreter(BufferBudget& budget, size_t heap_limit, Deadline& deadline, ScriptLog& log,
              std::string_view redis_version);

  // On failure, appends an error.
  [[nodiscard]] bool Compile(const Script& script, Buffer& output);
  // Compiles the script if need be, and appends its result or an error.
  void Run(const Script& script, const Request& request, Host& host, Buffer& output);
  // Must come before a script's address is used again.
  void Forget(const Script& script);

  // Whether it has failed beyond repair, or holds more memory than it should between scripts.
  bool spent() const { return spent_; }
  size_t memory_used() const { return runtime_.heap.used(); }

 private:
  enum class Stage : uint8_t { kCompiling, kRunning };

  lua_State* lua() const { return runtime_.main_thread; }

  // False if the backstop or an uncaught error has ended `work`, and spent the interpreter.
  template <class Work>
  bool Try(Work work);

  // These three must be called within Try().
  bool PushFunction(const Script& script, Buffer& output);
  void Call(const Script& script, const Request& request, Buffer& output);
  void Reply(const Request& request, Buffer& output);

  void Begin(Host* host);
  void Finish();
  void AppendScriptError(const Script& script, Buffer& output);
  // For a script that was stopped or refused memory.
  void AppendLimitError(Stage stage, Buffer& output) const;

  Runtime runtime_;
  const std::string_view redis_version_;
  int slot_count_ = 0;  // of the values that stay on the stack
  size_t tidy_at_ = 0;
  bool spent_ = false;
};

}  // namespace lull::script
