#include "client/cli/monitor.h"

#include <algorithm>
#include <boost/json/value.hpp>
#include <future>
#include <iomanip>
#include <iostream>
#include <thread>
#include <utility>

#include "client/cli/output.h"
#include "common/printable.h"

namespace lull::cli {
namespace {

namespace json = boost::json;

json::object ToJson(const StatsReply::Compression& compression) {
  return {{"items", compression.items},
          {"original_bytes", compression.original_bytes},
          {"stored_bytes", compression.stored_bytes},
          {"hot_bytes", compression.hot_bytes},
          {"dictionaries", compression.dictionaries},
          {"trainings", compression.trainings},
          {"compressions", compression.compressions},
          {"decompressions", compression.decompressions},
          {"compression_cpu_us", compression.compression_cpu.count()},
          {"decompression_cpu_us", compression.decompression_cpu.count()}};
}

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
          {"refused_writes", stats.refused_writes},
          {"writer_queue_depth", stats.writer_queue_depth},
          {"max_value_bytes", stats.max_value_bytes},
          {"memory",
           {{"limit_bytes", memory.limit_bytes},
            {"used_bytes", memory.used_bytes},
            {"item_bytes", memory.item_bytes},
            {"slack_bytes", memory.slack_bytes},
            {"index_bytes", memory.index_bytes},
            {"eviction_state_bytes", memory.eviction_state_bytes},
            {"compression_bytes", memory.compression_bytes},
            {"awaiting_reclamation_bytes", memory.awaiting_reclamation_bytes},
            {"spare_bytes", memory.spare_bytes},
            {"buffer_limit_bytes", memory.buffer_limit_bytes},
            {"buffer_bytes", memory.buffer_bytes}}},
          {"grace_periods",
           {{"count", stats.grace_periods.count},
            {"total_us", stats.grace_periods.total.count()},
            {"max_us", stats.grace_periods.max.count()}}},
          {"compression", ToJson(stats.compression)}};
}

json::object ToJson(const HotKeysReply& hot) {
  json::array keys;
  for (const HotKeysReply::Key& key : hot.keys) {
    json::object object;
    AddBytes(object, "key", key.key);
    object.insert({{"key_size", key.key_size}, {"database", key.database}, {"reads", key.reads}});
    keys.push_back(std::move(object));
  }
  return {{"window_ms", hot.window.count()}, {"reads", hot.reads}, {"keys", keys}};
}

void PrintHotKeys(const HotKeysReply& hot) {
  const std::chrono::duration<double> window = hot.window;
  const auto row = [&](uint64_t reads, const std::string& database, const std::string& name) {
    const auto count = static_cast<double>(reads);
    std::cout << std::fixed << std::setprecision(1) << std::setw(12) << count / window.count()
              << std::setw(7) << (reads == 0 ? 0 : 100 * count / static_cast<double>(hot.reads))
              << '%' << std::setw(4) << database << "  " << name << '\n';
  };
  std::cout << "     reads/s   share  db  key\n";
  row(hot.reads, "", "(all keys)");
  for (const HotKeysReply::Key& key : hot.keys) {
    row(key.reads, std::to_string(key.database),
        Printable(key.key) + (key.key.size() < key.key_size ? "..." : ""));
  }
}

// A line holds one event, so its key is escaped whatever it is printed to.
void PrintEvent(const Command& command, std::string_view event, const std::string* key = nullptr) {
  if (!command.json) {
    std::cout << event << (key != nullptr ? " " + Printable(*key) : "") << '\n';
    return;
  }
  json::object object{{"event", event}};
  if (key != nullptr) AddBytes(object, "key", *key);
  PrintJson(object);
}

void PrintChange(const Command& command, const Change& change) {
  if (change.kind == Change::Kind::kFlush) return PrintEvent(command, "flush");
  PrintEvent(command, change.kind == Change::Kind::kKey ? "key" : "prefix", &change.key);
}

// Prints a watch's replies, on the client's thread.
class WatchPrinter {
 public:
  explicit WatchPrinter(const Command& command) : command_(command), left_(command.limit) {}

  // Ready when the command is to end.
  std::future<Result<bool>> end() { return end_.get_future(); }

  void Print(const Result<WatchReply>& reply) {
    if (ended_) return;
    if (!reply.ok()) {
      if (!ready_) return End(reply.error());
      if (!std::exchange(broken_, true)) {
        std::cerr << "lull-cli: " << ToString(reply.error()) << "; trying again\n";
      }
      return;
    }
    broken_ = false;
    if (reply->lost) PrintEvent(command_, std::exchange(ready_, true) ? "lost" : "ready");
    for (auto change = reply->changes.begin(); change != reply->changes.end() && left_ > 0;
         --left_) {
      PrintChange(command_, *change++);
    }
    if (!std::cout.flush() || left_ == 0) End(true);
  }

 private:
  void End(Result<bool> result) {
    ended_ = true;
    end_.set_value(std::move(result));
  }

  const Command& command_;
  uint64_t left_;
  bool ready_ = false;
  bool broken_ = false;
  bool ended_ = false;
  std::promise<Result<bool>> end_;
};

}  // namespace

void Stats(const Command& command, Client& client) {
  const StatsReply stats = command.Unwrap(client.Stats());
  json::object object = ToJson(stats);
  json::object nodes;
  for (const StatsReply& node : stats.nodes) {
    nodes[node.node] = node.error ? json::object{{"error", ToString(*node.error)}} : ToJson(node);
  }
  if (!nodes.empty()) object["nodes"] = std::move(nodes);
  (command.json ? PrintJson : PrintTable)(object);
  if (stats.error) command.Fail(*stats.error);
}

void Top(const Command& command, Client& client) {
  for (;;) {
    const HotKeysReply hot = command.Unwrap(client.HotKeys({.limit = command.top}));
    command.json ? PrintJson(ToJson(hot)) : PrintHotKeys(hot);
    if (hot.error && command.every.count() == 0) command.Fail(*hot.error);
    if (hot.error) std::cerr << "lull-cli: " << ToString(*hot.error) << '\n';
    if (command.every.count() == 0 || !std::cout.flush()) return;
    std::this_thread::sleep_for(command.every);
    if (!command.json) std::cout << '\n';
  }
}

void Watch(const Command& command, Client& client) {
  using namespace std::chrono_literals;
  WatchPrinter printer(command);
  std::future<Result<bool>> end = printer.end();
  const WatchHandle watch = client.Watch(
      {command.prefixes, std::clamp<std::chrono::milliseconds>(command.client.timeout, 100ms, 1h)},
      [&printer](const Result<WatchReply>& reply) { printer.Print(reply); });
  command.Unwrap(end.get());
}

}  // namespace lull::cli
