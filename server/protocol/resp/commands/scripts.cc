// Lua scripts. The engine belongs to the writer, so whatever uses it runs there.

#include <array>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/script_run.h"
#include "server/script/engine.h"

namespace lull::protocol::resp {
namespace {

using script::Origin;

template <Verdict (*kHandler)(Call&, store::Writer&)>
Verdict IfScriptsAreOn(Call& call, store::Writer& writer) {
  if (call.backend().scripts != nullptr) return kHandler(call, writer);
  return call.Error("ERR scripts are turned off on this server (scripts is off)");
}

// Null if it has replied with an error.
const script::Script* LoadScript(Call& call, std::string_view source, Origin origin) {
  const script::Script* script = call.backend().scripts->Load(source, origin, call.client().output);
  if (script == nullptr) call.NoteFailure();
  return script;
}

// Null if it has replied with an error.
const script::Script* FindScript(Call& call, std::string_view sha) {
  const script::Script* script = call.backend().scripts->Find(sha);
  if (script == nullptr) call.Error("NOSCRIPT No matching script. Please use EVAL.");
  return script;
}

enum class ScriptBy : uint8_t { kSource, kSha };

template <ScriptBy kBy, bool kReadOnly>
Verdict Eval(Call& call, store::Writer& writer) {
  const Arguments words = call.arguments().subspan(3);
  const std::optional<int64_t> key_count = ParseInteger(call[2]);
  if (!key_count) return call.NotAnInteger();
  if (*key_count < 0) return call.Error("ERR Number of keys can't be negative");
  if (static_cast<uint64_t>(*key_count) > words.size()) {
    return call.Error("ERR Number of keys can't be greater than number of args");
  }
  const script::Script* const script =
      kBy == ScriptBy::kSha ? FindScript(call, call[1]) : LoadScript(call, call[1], Origin::kEval);
  if (script == nullptr) return Verdict::kDone;
  if (kReadOnly && script->shebang.present && !script->shebang.no_writes) {
    return call.Error("ERR Can not execute a script with write flag using *_ro command.");
  }

  const Buffer& output = call.client().output;
  const size_t reply_start = output.size();
  RunScript(call.client(), writer,
            {.script = *script,
             .keys = words.first(*key_count),
             .arguments = words.subspan(*key_count),
             .may_write = !kReadOnly && !script->shebang.no_writes});
  if (output.view()[reply_start] == '-') call.NoteFailure();
  return Verdict::kDone;
}

// A read-only token's scripts are kept as EVAL's are, so that it cannot push out all the others.
Verdict ScriptLoad(Call& call, store::Writer& /*writer*/) {
  const Origin origin = call.client().role == Role::kWriter ? Origin::kScriptLoad : Origin::kEval;
  const script::Script* const script = LoadScript(call, call[2], origin);
  if (script != nullptr) call.reply().Bulk(script->digest.view());
  return Verdict::kDone;
}

Verdict ScriptExists(Call& call, store::Writer& /*writer*/) {
  const Arguments shas = call.arguments().subspan(2);
  if (!call.Reserve(Reply::kBulkOverhead + shas.size() * sizeof ":1\r\n")) {
    return call.WithoutRoom();
  }
  call.reply().Array(shas.size());
  for (const std::string_view sha : shas) {
    call.reply().Integer(call.backend().scripts->Find(sha) != nullptr ? 1 : 0);
  }
  return Verdict::kDone;
}

Verdict ScriptFlush(Call& call, store::Writer& /*writer*/) {
  if (call.size() > 3 || (call.size() == 3 && !IsFlushMode(call[2]))) {
    return call.Error("ERR SCRIPT FLUSH only support SYNC|ASYNC option");
  }
  call.backend().scripts->Flush();
  return call.Ok();
}

// On the worker, so that it is answered while a script runs.
Verdict ScriptKill(Call& call, const store::View& /*view*/) {
  return call.Error("ERR SCRIPT KILL is not supported: a script is stopped at script-timeout");
}

Verdict ScriptDebug(Call& call, const store::View& /*view*/) {
  if (Is(call[2], "no")) return call.Ok();
  return call.Error("ERR SCRIPT DEBUG is not supported: there is no Lua debugger");
}

constexpr auto kScriptSubcommands = std::to_array<Command>({
    {"script|load", 3, kNoKeys, kNoScript, IfScriptsAreOn<ScriptLoad>,
     "Keeps a script, and tells its SHA-1"},
    {"script|exists", -3, kNoKeys, kNoScript, IfScriptsAreOn<ScriptExists>,
     "Tells which scripts are kept"},
    {"script|flush", -2, kNoKeys, kNoScript | kAffectsOthers, IfScriptsAreOn<ScriptFlush>,
     "Forgets all scripts"},
    {"script|kill", 2, kNoKeys, kNoScript, ScriptKill, "Refuses, as scripts stop at a timeout"},
    {"script|debug", 3, kNoKeys, kNoScript, ScriptDebug, "Takes only NO, as there is no debugger"},
    HelpCommand("script|help"),
});

constexpr KeyRange kScriptKeys = CountedKeys(2, 1);

// None has kWrites or kStores, since each command that a script calls is judged by its own traits.
constexpr auto kScriptCommands = std::to_array<Command>({
    {"evalsha", -3, kScriptKeys, kNoScript, IfScriptsAreOn<Eval<ScriptBy::kSha, false>>,
     "Runs a script that is kept, by its SHA-1"},
    {"eval", -3, kScriptKeys, kNoScript, IfScriptsAreOn<Eval<ScriptBy::kSource, false>>,
     "Runs a Lua script as one atomic step"},
    {"evalsha_ro", -3, kScriptKeys, kReads | kNoScript, IfScriptsAreOn<Eval<ScriptBy::kSha, true>>,
     "As EVALSHA, but the script may not write"},
    {"eval_ro", -3, kScriptKeys, kReads | kNoScript, IfScriptsAreOn<Eval<ScriptBy::kSource, true>>,
     "As EVAL, but the script may not write"},
    {"script", -2, kNoKeys, kPlain, {}, "Commands about scripts", kScriptSubcommands},
});

}  // namespace

Family ScriptCommands() { return {"scripting", kScriptCommands}; }

}  // namespace lull::protocol::resp
