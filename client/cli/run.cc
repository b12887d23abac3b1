#include "client/cli/run.h"

#include <algorithm>
#include <boost/json/value.hpp>
#include <iostream>
#include <stdexcept>

#include "client/cli/input.h"
#include "client/cli/output.h"
#include "common/printable.h"

namespace lull::cli {
namespace {

namespace json = boost::json;
using namespace std::string_view_literals;

// Versions use all 64 bits, and many JSON readers would round them as numbers.
std::string VersionText(uint64_t version) { return std::to_string(version); }

json::object ToJson(const StatsReply& stats) {
  const StatsReply::Memory& memory = stats.memory;
  return {{"server_version", stats.server_version},
          {"uptime_ms", stats.uptime.count()},
          {"workers", stats.workers},
          {"items", stats.items},
          {"hits", stats.hits},
          {"misses", stats.misses},
          {"sets", stats.sets},
          {"deletes", stats.deletes},
          {"evictions", stats.evictions},
          {"expiries", stats.expiries},
          {"writer_queue_depth", stats.writer_queue_depth},
          {"max_value_bytes", stats.max_value_bytes},
          {"memory",
           {{"limit_bytes", memory.limit_bytes},
            {"used_bytes", memory.used_bytes},
            {"item_bytes", memory.item_bytes},
            {"slack_bytes", memory.slack_bytes},
            {"index_bytes", memory.index_bytes},
            {"eviction_state_bytes", memory.eviction_state_bytes},
            {"awaiting_reclamation_bytes", memory.awaiting_reclamation_bytes},
            {"spare_bytes", memory.spare_bytes},
            {"buffer_limit_bytes", memory.buffer_limit_bytes},
            {"buffer_bytes", memory.buffer_bytes}}},
          {"grace_periods",
           {{"count", stats.grace_periods.count},
            {"total_us", stats.grace_periods.total.count()},
            {"max_us", stats.grace_periods.max.count()}}}};
}

class Runner {
 public:
  explicit Runner(const Command& command)
      : command_(command),
        client_(command.server,
                {.timeout = command.timeout, .max_pending_bytes = kMaxValueBytes + kMiB}) {}

  ExitCode Get() {
    const GetReply reply = Unwrap(client_.Get(command_.key));
    if (!reply.found) return Conclude(false, {{"found", false}}, 0);
    if (command_.json) {
      json::object object{{"found", true}};
      AddBytes(object, "value", reply.value);
      object["version"] = VersionText(reply.version);
      object["ttl_ms"] = reply.ttl.count();
      object["flags"] = reply.flags;
      PrintJson(object);
    } else {
      PrintBytes(reply.value, "");
    }
    return ExitCode::kDone;
  }

  ExitCode Set() {
    SetOptions options{.ttl = command_.ttl, .keep_ttl = command_.keep_ttl, .flags = command_.flags};
    if (command_.if_absent) options.condition = IfAbsent{};
    if (command_.if_present) options.condition = IfPresent{};
    if (command_.if_version) options.condition = IfVersion{*command_.if_version};
    const std::string value = command_.value ? *command_.value : ReadValue(command_.value_file);
    const SetReply reply = Unwrap(client_.Set(command_.key, value, options));
    return ConcludeWrite("stored", reply.stored, reply.version);
  }

  ExitCode Delete() {
    DeleteOptions options;
    if (command_.if_version) options.condition = IfVersion{*command_.if_version};
    const DeleteReply reply = Unwrap(client_.Delete(command_.key, options));
    return ConcludeWrite("deleted", reply.deleted, reply.version);
  }

  ExitCode Touch() {
    const TouchReply reply = Unwrap(client_.Touch(command_.key, command_.ttl));
    return ConcludeWrite("found", reply.found, reply.version);
  }

  ExitCode Increment() {
    const IncrementReply reply =
        Unwrap(client_.Increment(command_.key, command_.delta, {.ttl = command_.ttl}));
    return ConcludeNumber(reply.value,
                          {{"value", reply.value}, {"version", VersionText(reply.version)}});
  }

  ExitCode Scan() {
    constexpr uint64_t kPageKeys = 1000;
    ScanOptions options{.prefix = command_.prefix};
    uint64_t left = command_.limit;
    do {
      options.limit = static_cast<uint32_t>(std::min(left, kPageKeys));
      const ScanReply page = Unwrap(client_.Scan(options));
      for (const std::string& key : page.keys) PrintKey(key);
      left -= std::min<uint64_t>(left, page.keys.size());
      options.cursor = page.next_cursor;
    } while (!options.cursor.empty() && left > 0 && std::cout.good());
    return ExitCode::kDone;
  }

  ExitCode Stats() {
    (command_.json ? PrintJson : PrintTable)(ToJson(Unwrap(client_.Stats())));
    return ExitCode::kDone;
  }

  ExitCode Flush() {
    const FlushReply reply = Unwrap(client_.Flush());
    return ConcludeNumber(reply.removed, {{"removed", reply.removed}});
  }

 private:
  template <typename Reply>
  Reply Unwrap(Result<Reply> result) const {
    if (!result.ok()) throw std::runtime_error(command_.server + ": " + ToString(result.error()));
    return std::move(result).value();
  }

  void PrintKey(std::string_view key) const {
    if (command_.json) {
      json::object object;
      AddBytes(object, "key", key);
      PrintJson(object);
    } else {
      PrintBytes(key, command_.null_separated ? "\0"sv : "\n"sv);
    }
  }

  // `version` is that of the item in the way of a condition, or 0 if there is no item.
  ExitCode Conclude(bool done, const json::object& outcome, uint64_t version) const {
    constexpr size_t kShownKeyBytes = 200;
    if (command_.json) {
      PrintJson(outcome);
    } else if (!done) {
      std::cerr << "lull-cli: key '" << Printable(command_.key, kShownKeyBytes) << "' "
                << (version == 0 ? "not found" : "exists with version " + VersionText(version))
                << '\n';
    }
    return done ? ExitCode::kDone : ExitCode::kMiss;
  }

  ExitCode ConcludeWrite(std::string_view name, bool done, uint64_t version) const {
    json::object outcome{{name, done}};
    if (version != 0) outcome["version"] = VersionText(version);
    return Conclude(done, outcome, version);
  }

  ExitCode ConcludeNumber(auto number, const json::object& outcome) const {
    if (command_.json) {
      PrintJson(outcome);
    } else {
      std::cout << number << '\n';
    }
    return ExitCode::kDone;
  }

  const Command& command_;
  Client client_;
};

}  // namespace

ExitCode Run(const Command& command) {
  Runner runner(command);
  switch (command.verb) {
    case Verb::kGet:
      return runner.Get();
    case Verb::kSet:
      return runner.Set();
    case Verb::kDelete:
      return runner.Delete();
    case Verb::kIncrement:
      return runner.Increment();
    case Verb::kTouch:
      return runner.Touch();
    case Verb::kScan:
      return runner.Scan();
    case Verb::kStats:
      return runner.Stats();
    case Verb::kFlush:
      return runner.Flush();
  }
  return ExitCode::kUsage;
}

}  // namespace lull::cli
