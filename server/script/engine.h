#pragma once

#include <chrono>
#include <cstddef>
#include <memory>
#include <string_view>

#include "server/buffers/buffer.h"
#include "server/buffers/buffer_budget.h"
#include "server/script/run/deadline.h"
#include "server/script/run/host.h"
#include "server/script/run/limits.h"
#include "server/script/run/script.h"
#include "server/script/run/script_log.h"
#include "server/script/script_cache.h"

namespace lull::script {

class Interpreter;

// Keeps and runs Lua scripts, with the meaning that Redis 7 gives them. No script can reach beyond
// its Host, or change what a later one sees. Its memory is charged to the budget, and it takes none
// until the first script comes.
//
// Only Interrupt() is thread-safe. The rest need kStackSize of stack. A Script that it returns
// lasts until the next Load() or Flush().
class Engine {
 public:
  // With room to spare for the deepest nesting that a script can reach.
  static constexpr size_t kStackSize = 8 << 20;

  struct Options {
    std::chrono::milliseconds timeout;
    std::string_view redis_version;  // a literal, such as "7.0.0"
    Limits limits;
  };

  Engine(BufferBudget& budget, const Options& options);
  ~Engine();

  // Compiles and keeps a script, unless it is known. On failure, appends a RESP error to `output`
  // and returns null.
  const Script* Load(std::string_view source, Origin origin, Buffer& output);
  // By its SHA-1, in either letter case. Null if it is not known.
  const Script* Find(std::string_view sha);
  // Appends one RESP value to `output`: the script's result, or else an error. Whatever commands it
  // has run stand. `host` enforces the shebang's flags.
  void Run(const Script& script, const Request& request, Host& host, Buffer& output);
  // For a host's long command: whether a script is running, and must stop.
  bool IsOverdue() { return running_ && deadline_.Passed(); }
  // Forgets all scripts, and frees all memory.
  void Flush();

  // For shutdown: once `grace` is over, stops the running script and every later one.
  void Interrupt(std::chrono::milliseconds grace = {}) { deadline_.Interrupt(grace); }

  size_t script_count() const { return cache_.count(); }
  size_t memory_used() const;

 private:
  Interpreter& interpreter();
  void Evict(const Script& script);
  void DropSpentInterpreter();

  BufferBudget& budget_;
  const Options options_;
  Deadline deadline_;
  ScriptLog log_;
  ScriptCache cache_;
  std::unique_ptr<Interpreter> interpreter_;
  bool running_ = false;
};

}  // namespace lull::script
