#include "server/script/engine.h"

#include <optional>

#include "common/decimal.h"
#include "server/script/lua/interpreter.h"
#include "server/script/run/error_reply.h"
#include "server/script/shebang.h"

namespace lull::script {

Engine::Engine(BufferBudget& budget, const Options& options)
    : budget_(budget),
      options_(options),
      deadline_(options.timeout),
      cache_(budget, options.limits) {}

Engine::~Engine() = default;

const Script* Engine::Load(std::string_view source, Origin origin, Buffer& output) {
  if (source.size() > options_.limits.script_size) {
    AppendError(output, {"ERR script exceeds maximum allowed size (",
                         Decimal(options_.limits.script_size).view(), " bytes)"});
    return nullptr;
  }
  const Digest digest = Digest::Of(source);
  if (const Script* known = cache_.Find(digest, origin)) return known;

  const std::optional<Shebang> shebang = ParseShebang(source, output);
  if (!shebang) return nullptr;
  const Script* script = cache_.Add(digest, *shebang, source, origin);
  if (script == nullptr) {
    AppendError(output, {kShortOfMemory, "; try again"});
    return nullptr;
  }
  if (interpreter().Compile(*script, output)) {
    while (const Script* surplus = cache_.Surplus(*script)) Evict(*surplus);
  } else {
    Evict(*script);
    script = nullptr;
  }
  DropSpentInterpreter();
  return script;
}

const Script* Engine::Find(std::string_view sha) {
  const std::optional<Digest> digest = Digest::FromText(sha);
  return digest ? cache_.Find(*digest) : nullptr;
}

void Engine::Run(const Script& script, const Request& request, Host& host, Buffer& output) {
  running_ = true;
  interpreter().Run(script, request, host, output);
  running_ = false;
  DropSpentInterpreter();
}

void Engine::Flush() {
  interpreter_.reset();
  cache_.Clear();
}

size_t Engine::memory_used() const {
  return cache_.bytes() + (interpreter_ ? interpreter_->memory_used() : 0);
}

Interpreter& Engine::interpreter() {
  if (!interpreter_) {
    interpreter_ = std::make_unique<Interpreter>(budget_, options_.limits.heap_size, deadline_,
                                                 log_, options_.redis_version);
  }
  return *interpreter_;
}

void Engine::Evict(const Script& script) {
  interpreter_->Forget(script);
  cache_.Remove(script);
}

// The next interpreter compiles each script again when it is first run.
void Engine::DropSpentInterpreter() {
  if (interpreter_->spent()) interpreter_.reset();
}

}  // namespace lull::script
