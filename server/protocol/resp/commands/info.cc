// INFO. A field that Lull does not measure is left out.

#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <iterator>
#include <random>
#include <string>

#include "common/mapping.h"
#include "common/version.h"
#include "server/changes/change_feed.h"
#include "server/protocol/resp/call.h"
#include "server/protocol/resp/command_table.h"

namespace lull::protocol::resp {
namespace {

// The text of one reply, and what its sections draw on.
struct Report {
  const Client& client;
  const Backend& backend = client.backend;
  const store::Stats stats = backend.store.stats();
  std::string text{};

  template <class Value>
  void Add(std::string_view name, const Value& value) {
    fmt::format_to(std::back_inserter(text), "{}:{}\r\n", name, value);
  }

  void AddSize(std::string_view name, size_t bytes) {
    Add(name, bytes);
    auto amount = static_cast<double>(bytes);
    std::string_view units = "BKMGT";
    for (; amount >= 1024 && units.size() > 1; amount /= 1024) units.remove_prefix(1);
    Add(fmt::format("{}_human", name),
        fmt::format("{:.{}f}{}", amount, bytes < 1024 ? 0 : 2, units[0]));
  }

  void AddTraffic(std::string_view name, Counter TrafficCounters::*counter) {
    Add(name, backend.traffic.Total(counter));
  }
};

// Clients notice a restart by it.
std::string MakeRunId() {
  std::random_device random;
  std::string id;
  while (id.size() < 40) id += fmt::format("{:08x}", random());
  return id;
}

void Server(Report& report) {
  using namespace std::chrono_literals;
  static const std::string run_id = MakeRunId();
  const auto uptime = report.backend.Uptime();
  report.Add("redis_version", kRedisVersion);
  report.Add("lull_version", ReleaseVersion());
  report.Add("redis_mode", "standalone");
  report.Add("arch_bits", 8 * sizeof(void*));
  report.Add("process_id", getpid());
  report.Add("run_id", run_id);
  report.Add("tcp_port", report.client.host.local_port());
  report.Add("server_time_usec", std::chrono::system_clock::now().time_since_epoch() / 1us);
  report.Add("uptime_in_seconds", uptime / 1s);
  report.Add("uptime_in_days", uptime / 24h);
}

void Clients(Report& report) {
  report.Add("connected_clients", report.backend.traffic.OpenConnections());
  report.Add("maxclients", report.backend.connection_limits.max_count);
  report.Add("blocked_clients", 0);  // no command blocks
  report.Add("tracking_clients", report.backend.changes.tracking_quota().clients());
}

void Memory(Report& report) {
  const store::MemoryStats& memory = report.stats.memory;
  report.AddSize("used_memory", memory.total());
  report.AddSize("used_memory_rss", ResidentBytes());
  report.Add("used_memory_dataset", memory.items);
  report.Add("used_memory_overhead", memory.total() - memory.items);
  report.AddSize("maxmemory", report.backend.store.options().memory_limit);
  report.Add("maxmemory_policy", PolicyName(report.backend.store.options().evict));
  report.Add("mem_clients_normal", report.backend.buffers.used());
  report.Add("mem_tracking", report.backend.changes.tracking_quota().used());
  report.Add("mem_compression", memory.compression);
}

void Compression(Report& report) {
  using std::chrono_literals::operator""us;
  const store::CompressionStats& stats = report.stats.compression;
  report.Add("compression_enabled", report.backend.store.options().compress ? 1 : 0);
  report.Add("compressed_items", stats.items);
  report.Add("compressed_original_bytes", stats.original_bytes);
  report.Add("compressed_stored_bytes", stats.stored_bytes);
  report.Add("compression_hot_bytes", stats.hot_bytes);
  report.Add("compression_dictionaries", stats.dictionaries);
  report.Add("compression_trainings", stats.trainings);
  report.Add("compressions", stats.compressions);
  report.Add("decompressions", stats.decompressions);
  report.Add("compression_cpu_us", stats.compression_time / 1us);
  report.Add("decompression_cpu_us", stats.decompression_time / 1us);
}

void Persistence(Report& report) {
  report.Add("loading", 0);
  report.Add("aof_enabled", 0);
}

void Stats(Report& report) {
  report.AddTraffic("total_connections_received", &TrafficCounters::connections_opened);
  report.AddTraffic("total_commands_processed", &TrafficCounters::text_commands);
  report.AddTraffic("total_net_input_bytes", &TrafficCounters::bytes_received);
  report.AddTraffic("total_net_output_bytes", &TrafficCounters::bytes_sent);
  report.AddTraffic("rejected_connections", &TrafficCounters::connections_refused);
  report.Add("expired_keys", report.stats.changes.expiries);
  report.Add("evicted_keys", report.stats.changes.evictions);
  report.Add("refused_writes", report.stats.changes.refusals);
  report.Add("keyspace_hits", report.stats.hits);
  report.Add("keyspace_misses", report.stats.misses);
}

void Replication(Report& report) {
  report.Add("role", "master");
  report.Add("connected_slaves", 0);
}

void Cpu(Report& report) {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const auto seconds = [](timeval time) {
    return fmt::format("{}.{:06}", time.tv_sec, time.tv_usec);
  };
  report.Add("used_cpu_sys", seconds(usage.ru_stime));
  report.Add("used_cpu_user", seconds(usage.ru_utime));
}

void CommandStats(Report& report) {
  for (const Command& command : CommandTable::Get().all()) {
    const auto [calls, failed, rejected, nanoseconds] =
        report.backend.traffic.TotalOfRedisCommand(command.number);
    if (calls == 0 && rejected == 0) continue;
    const double per_call =
        calls == 0 ? 0 : static_cast<double>(nanoseconds) / 1000 / static_cast<double>(calls);
    report.Add(
        fmt::format("cmdstat_{}", command.name),
        fmt::format("calls={},usec={},usec_per_call={:.2f},rejected_calls={},failed_calls={}",
                    calls, nanoseconds / 1000, per_call, rejected, failed));
  }
}

void Cluster(Report& report) { report.Add("cluster_enabled", 0); }

// redis_exporter drops a line without avg_ttl. In Redis too, 0 says that there is no estimate.
void Keyspace(Report& report) {
  for (size_t database = 0; database < store::kDatabases; ++database) {
    const size_t keys = report.stats.items_by_database[database];
    if (keys == 0) continue;
    report.Add(fmt::format("db{}", database),
               fmt::format("keys={},expires={},avg_ttl=0", keys,
                           report.stats.expiring_by_database[database]));
  }
}

struct Section {
  std::string_view name;
  std::string_view title;
  void (*write)(Report&);
  bool by_default = true;

  bool IsAskedBy(std::string_view word) const {
    return Is(word, name) || (by_default && Is(word, "default")) || Is(word, "all") ||
           Is(word, "everything");
  }
};

constexpr auto kSections = std::to_array<Section>({
    {"server", "Server", Server},
    {"clients", "Clients", Clients},
    {"memory", "Memory", Memory},
    {"compression", "Compression", Compression},
    {"persistence", "Persistence", Persistence},
    {"stats", "Stats", Stats},
    {"replication", "Replication", Replication},
    {"cpu", "CPU", Cpu},
    {"commandstats", "Commandstats", CommandStats, false},
    {"cluster", "Cluster", Cluster},
    {"keyspace", "Keyspace", Keyspace},
});

Verdict Info(Call& call, const store::View& /*view*/) {
  const Arguments asked = call.arguments().subspan(1);
  Report report{call.client()};
  for (const Section& section : kSections) {
    const auto asks = [&](std::string_view word) { return section.IsAskedBy(word); };
    if (asked.empty() ? !section.by_default : std::ranges::none_of(asked, asks)) continue;
    report.text += fmt::format("{}# {}\r\n", report.text.empty() ? "" : "\r\n", section.title);
    section.write(report);
  }
  if (!call.Reserve(report.text.size() + Reply::kBulkOverhead)) return call.WithoutRoom();
  call.reply().Text(report.text);
  return Verdict::kDone;
}

constexpr auto kInfoCommands = std::to_array<Command>({
    {"info", -1, kNoKeys, kPlain, Info, "Reports the server's state and figures"},
});

}  // namespace

Family InfoCommands() { return {"server", kInfoCommands}; }

}  // namespace lull::protocol::resp
