// Commands about whole databases and the server's settings.

#include <algorithm>
#include <array>
#include <chrono>
#include <string>
#include <utility>
#include <vector>

#include "server/protocol/resp/atomic_run.h"
#include "server/protocol/resp/call.h"
#include "server/protocol/resp/commands/common/glob.h"
#include "server/protocol/resp/wire/limits.h"

namespace lull::protocol::resp {
namespace {

using store::View;

// Only the writer has a count that takes in this connection's latest writes.
Verdict DbSize(Call& call, store::Writer& writer) {
  return call.Integer(writer.size(call.client().database));
}

template <bool kAll>
Verdict Flush(Call& call, store::Writer& writer) {
  if (call.size() > 2 || (call.size() == 2 && !IsFlushMode(call[1]))) return call.SyntaxError();
  kAll ? writer.FlushAll() : writer.Flush(call.client().database);
  return call.Ok();
}

Verdict FunctionFlush(Call& call, const View& /*view*/) {
  if (call.size() > 3) {
    return call.Error("ERR unknown subcommand or wrong number of arguments for '", call[1],
                      "'. Try FUNCTION HELP.");
  }
  if (call.size() == 3 && !IsFlushMode(call[2])) {
    return call.Error("ERR FUNCTION FLUSH only supports SYNC|ASYNC option");
  }
  return call.Ok();
}

// Time stands still for an EXEC or a script.
Verdict TellTime(Call& call, const View& /*view*/) {
  const AtomicRun* const run = call.client().atomic_run;
  const auto now = run != nullptr ? run->began_at() : std::chrono::system_clock::now();
  const int64_t microseconds = now.time_since_epoch() / std::chrono::microseconds(1);
  call.reply().Array(2);
  call.reply().Bulk(Decimal(microseconds / 1'000'000).view());
  call.reply().Bulk(Decimal(microseconds % 1'000'000).view());
  return Verdict::kDone;
}

// A master with no replicas, at offset 0.
Verdict TellRole(Call& call, const View& /*view*/) {
  call.reply().Array(3);
  call.reply().Bulk("master");
  call.reply().Integer(0);
  call.reply().Array(0);
  return Verdict::kDone;
}

using Parameter = std::pair<std::string_view, std::string>;

// Those of Redis's parameters that have a true value here.
std::vector<Parameter> Parameters(const Client& client) {
  const store::StoreOptions& options = client.backend.store.options();
  const ConnectionLimits& limits = client.backend.connection_limits;
  return {
      {"appendonly", "no"},
      {"client-query-buffer-limit", std::to_string(client.max_size)},
      {"cluster-enabled", "no"},
      {"databases", std::to_string(store::kDatabases)},
      {"io-threads", std::to_string(client.backend.workers)},
      {"maxclients", std::to_string(limits.max_count)},
      {"maxmemory", std::to_string(options.memory_limit)},
      {"maxmemory-policy", std::string(PolicyName(options.evict))},
      {"notify-keyspace-events", ""},
      {"port", std::to_string(client.host.local_port())},
      {"proto-max-bulk-len", std::to_string(options.max_value_size)},
      {"save", ""},
      {"timeout",
       std::to_string(std::chrono::ceil<std::chrono::seconds>(limits.idle_timeout).count())},
  };
}

Verdict ConfigGet(Call& call, const View& /*view*/) {
  std::vector<Parameter> unasked = Parameters(call.client());
  std::vector<Parameter> asked;
  size_t pattern_bytes = 0;
  for (const std::string_view word : call.arguments().subspan(2)) {
    pattern_bytes += word.size();
    if (pattern_bytes > kMaxPatternSize) return call.PatternTooLong();
    std::string pattern(word);
    std::ranges::transform(pattern, pattern.begin(), ToLower);
    std::erase_if(unasked, [&](const Parameter& parameter) {
      if (!Glob(pattern).Matches(parameter.first)) return false;
      // An exact name comes back as it was spelled.
      asked.emplace_back(pattern == parameter.first ? word : parameter.first, parameter.second);
      return true;
    });
  }
  if (!call.Reserve((asked.size() + 1) * 64)) return call.WithoutRoom();
  call.reply().Map(asked.size());
  for (const auto& [name, value] : asked) {
    call.reply().Bulk(name);
    call.reply().Bulk(value);
  }
  return Verdict::kDone;
}

constexpr auto kConfigSubcommands = std::to_array<Command>({
    {"config|get", -3, kNoKeys, kNoScript, ConfigGet, "Tells settings, under Redis's names"},
    HelpCommand("config|help"),
});

constexpr auto kFunctionSubcommands = std::to_array<Command>({
    {"function|flush", -2, kNoKeys, kNoScript, FunctionFlush, "Does nothing, as there are none"},
    HelpCommand("function|help"),
});

constexpr auto kServerCommands = std::to_array<Command>({
    {"dbsize", 1, kNoKeys, kReads, DbSize, "Counts the keys of this database"},
    {"flushdb", -1, kNoKeys, kWrites, Flush<false>, "Empties this database"},
    {"flushall", -1, kNoKeys, kWrites, Flush<true>, "Empties every database"},
    {"time", 1, kNoKeys, kPlain, TellTime, "Tells the Unix time, to the microsecond"},
    {"role", 1, kNoKeys, kNoScript, TellRole, "Says that this is a master with no replicas"},
    {"config", -2, kNoKeys, kPlain, {}, "Commands about settings", kConfigSubcommands},
    {"function", -2, kNoKeys, kPlain, {}, "Commands about functions", kFunctionSubcommands},
});

}  // namespace

Family ServerCommands() { return {"server", kServerCommands}; }

}  // namespace lull::protocol::resp
