#include "client/cli/run.h"

#include <algorithm>
#include <boost/json/value.hpp>
#include <iostream>

#include "client/cli/input.h"
#include "client/cli/monitor.h"
#include "client/cli/output.h"
#include "common/printable.h"

namespace lull::cli {
namespace {

namespace json = boost::json;
using namespace std::string_view_literals;

// Versions use all 64 bits, and many JSON readers would round them as numbers.
std::string VersionText(uint64_t version) { return std::to_string(version); }

json::object ToJson(const GetReply& reply) {
  json::object object{{"found", reply.found}};
  if (reply.found) {
    if (!reply.not_modified) AddBytes(object, "value", reply.value);
    object.insert({{"version", VersionText(reply.version)},
                   {"ttl_ms", reply.ttl.count()},
                   {"flags", reply.flags}});
  }
  if (reply.not_modified) object["not_modified"] = true;
  if (reply.stale) object["stale"] = true;
  if (reply.lease != Lease::kNone) {
    object["lease"] = reply.lease == Lease::kWon ? "won" : "held";
    object["lease_token"] = VersionText(reply.lease_token);
  }
  return object;
}

// What there is to say besides the value.
std::string RemarkOn(const GetReply& reply) {
  std::string remark;
  const auto add = [&remark](const std::string& words) {
    remark += (remark.empty() ? "" : "; ") + words;
  };
  if (!reply.found) add("not found");
  if (reply.not_modified) add("not modified");
  if (reply.stale) add("is stale");
  if (reply.lease == Lease::kWon) add("lease won, with token " + VersionText(reply.lease_token));
  if (reply.lease == Lease::kHeld) add("another caller is refilling it");
  return remark;
}

ClientOptions WithRoomForAnyValue(ClientOptions options) {
  options.max_pending_bytes = kMaxValueBytes + kMiB;
  return options;
}

class Runner {
 public:
  explicit Runner(const Command& command)
      : command_(command), client_(command.server, WithRoomForAnyValue(command.client)) {}

  ExitCode Get() {
    const GetReply reply =
        command_.Unwrap(client_.Get(command_.key, {.known_version = command_.known_version,
                                                   .lease = command_.lease,
                                                   .refresh = command_.refresh}));
    const bool has_value = reply.found && !reply.not_modified;
    if (command_.json) {
      PrintJson(ToJson(reply));
    } else {
      if (has_value) PrintBytes(reply.value, "");
      if (const std::string remark = RemarkOn(reply); !remark.empty()) Remark(remark);
    }
    return has_value ? ExitCode::kDone : ExitCode::kMiss;
  }

  ExitCode Set() {
    SetOptions options{.ttl = command_.ttl, .keep_ttl = command_.keep_ttl, .flags = command_.flags};
    if (command_.if_absent) options.condition = IfAbsent{};
    if (command_.if_present) options.condition = IfPresent{};
    if (command_.if_version) options.condition = IfVersion{*command_.if_version};
    const std::string value = command_.value ? *command_.value : ReadValue(command_.value_file);
    const SetReply reply = command_.Unwrap(client_.Set(command_.key, value, options));
    return ConcludeWrite("stored", reply.stored, reply.version);
  }

  ExitCode Delete() {
    DeleteOptions options;
    if (command_.if_version) options.condition = IfVersion{*command_.if_version};
    const DeleteReply reply = command_.Unwrap(client_.Delete(command_.key, options));
    return ConcludeWrite("deleted", reply.deleted, reply.version);
  }

  ExitCode Touch() {
    const TouchReply reply = command_.Unwrap(client_.Touch(command_.key, command_.ttl));
    return ConcludeWrite("found", reply.found, reply.version);
  }

  ExitCode Increment() {
    const IncrementReply reply =
        command_.Unwrap(client_.Increment(command_.key, command_.delta, {.ttl = command_.ttl}));
    return ConcludeNumber(reply.value,
                          {{"value", reply.value}, {"version", VersionText(reply.version)}});
  }

  ExitCode Scan() {
    constexpr uint64_t kPageKeys = 1000;
    ScanOptions options{.prefix = command_.prefix};
    uint64_t left = command_.limit;
    do {
      options.limit = static_cast<uint32_t>(std::min(left, kPageKeys));
      const ScanReply page = command_.Unwrap(client_.Scan(options));
      for (const std::string& key : page.keys) PrintKey(key);
      left -= std::min<uint64_t>(left, page.keys.size());
      options.cursor = page.next_cursor;
    } while (!options.cursor.empty() && left > 0 && std::cout.good());
    return ExitCode::kDone;
  }

  ExitCode Invalidate() {
    const InvalidateReply reply =
        command_.Unwrap(client_.Invalidate(command_.key, {.ttl = command_.ttl}));
    return ConcludeWrite("found", reply.found, reply.version);
  }

  ExitCode Release() {
    const bool released =
        command_.Unwrap(client_.ReleaseLease(command_.key, command_.lease_token)).released;
    if (command_.json) PrintJson({{"released", released}});
    if (!command_.json && !released) Remark("has no such lease");
    return released ? ExitCode::kDone : ExitCode::kMiss;
  }

  ExitCode DeletePrefix() {
    const DeletePrefixReply reply = command_.Unwrap(client_.DeletePrefix(command_.prefix));
    return ConcludeNumber(reply.removed, {{"removed", reply.removed}});
  }

  ExitCode Monitor(void (*show)(const Command&, Client&)) {
    show(command_, client_);
    return ExitCode::kDone;
  }

  ExitCode Snapshot() {
    const SnapshotReply reply = command_.Unwrap(client_.SaveSnapshot(command_.snapshot_file));
    if (command_.json) {
      PrintJson({{"items", reply.items}, {"bytes", reply.bytes}});
    } else {
      std::cout << "saved " << reply.items << " items (" << FormatSize(reply.bytes) << ") to "
                << Printable(command_.snapshot_file) << '\n';
    }
    return ExitCode::kDone;
  }

  ExitCode Flush() {
    const FlushReply reply = command_.Unwrap(client_.Flush());
    return ConcludeNumber(reply.removed, {{"removed", reply.removed}});
  }

 private:
  void Remark(const std::string& remark) const {
    constexpr size_t kShownKeyBytes = 200;
    std::cerr << "lull-cli: key '" << Printable(command_.key, kShownKeyBytes) << "' " << remark
              << '\n';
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

  // If it is not done, `version` is that of the item in the way, or 0 if there is no item.
  ExitCode ConcludeWrite(std::string_view name, bool done, uint64_t version) const {
    json::object outcome{{name, done}};
    if (version != 0) outcome["version"] = VersionText(version);
    if (command_.json) {
      PrintJson(outcome);
    } else if (!done) {
      Remark(version == 0 ? "not found" : "exists with version " + VersionText(version));
    }
    return done ? ExitCode::kDone : ExitCode::kMiss;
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
    case Verb::kInvalidate:
      return runner.Invalidate();
    case Verb::kRelease:
      return runner.Release();
    case Verb::kDeletePrefix:
      return runner.DeletePrefix();
    case Verb::kWatch:
      return runner.Monitor(Watch);
    case Verb::kStats:
      return runner.Monitor(Stats);
    case Verb::kTop:
      return runner.Monitor(Top);
    case Verb::kSnapshot:
      return runner.Snapshot();
    case Verb::kFlush:
      return runner.Flush();
  }
  return ExitCode::kUsage;
}

}  // namespace lull::cli
