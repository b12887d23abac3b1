#include "server/protocol/memcache/statistics.h"

#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

#include <chrono>
#include <concepts>
#include <ctime>
#include <utility>

#include "common/decimal.h"
#include "common/version.h"

namespace lull::protocol::memcache {
namespace {

constexpr size_t kPageSize = 1024 * 1024;  // memcached's

class Lines {
 public:
  // For the names that are added from now on.
  void set_prefix(std::string prefix) { prefix_ = std::move(prefix); }

  void Add(std::string_view name, std::string_view value) {
    figures_.push_back({prefix_ + std::string(name), std::string(value)});
  }
  void Add(std::string_view name, std::integral auto value) { Add(name, Decimal(value).view()); }

  Figures Take() { return std::move(figures_); }

 private:
  std::string prefix_;
  Figures figures_;
};

std::string FormatSeconds(timeval time) {
  return std::to_string(time.tv_sec) + "." + std::to_string(1'000'000 + time.tv_usec).substr(1);
}

bool HasFreeDescriptor() {
  const int descriptor = eventfd(0, EFD_CLOEXEC);
  return descriptor >= 0 && close(descriptor) == 0;
}

Figures SettingsFigures(const Vantage& vantage) {
  const Backend& backend = vantage.context.backend;
  Lines lines;
  lines.Add("maxbytes", backend.store.options().memory_limit);
  lines.Add("maxconns", backend.connection_limits.max_count);
  lines.Add("tcpport", vantage.port);
  lines.Add("udpport", 0);
  lines.Add("domain_socket", "NULL");
  lines.Add("evictions", backend.store.options().evict == store::Evict::kNone ? "off" : "on");
  lines.Add("compression", backend.store.options().compress ? "auto" : "off");
  lines.Add("num_threads", backend.workers);
  lines.Add("detail_enabled", "no");
  lines.Add("cas_enabled", "yes");
  lines.Add("binding_protocol", "auto-negotiate");
  lines.Add("auth_enabled_sasl", backend.gate.guarded() ? "yes" : "no");
  lines.Add("auth_enabled_ascii", backend.gate.guarded() ? "yes" : "no");
  lines.Add("item_size_max", backend.store.options().max_value_size);
  lines.Add("flush_enabled", "yes");
  lines.Add("dump_enabled", "yes");
  lines.Add("lru_crawler", "yes");
  lines.Add(
      "idle_timeout",
      std::chrono::ceil<std::chrono::seconds>(backend.connection_limits.idle_timeout).count());
  lines.Add("shutdown_command", "no");
  return lines.Take();
}

}  // namespace

std::string_view ProtocolVersion() {
  static const std::string version = "1.6.18-lull-" + std::string(ReleaseVersion());
  return version;
}

std::optional<Figures> Statistics::Report(std::string_view section, const Vantage& vantage) const {
  if (section.empty()) return General(vantage);
  if (section == "settings") return SettingsFigures(vantage);
  if (section == "items") return Items(vantage);
  if (section == "slabs") return Slabs(vantage);
  if (section == "sizes") return Figures{{"sizes_status", "disabled"}};
  return std::nullopt;
}

Figures Statistics::General(const Vantage& vantage) const {
  const Backend& backend = vantage.context.backend;
  const store::Stats stats = backend.store.stats();
  const auto uptime = backend.Uptime();
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);

  Lines lines;
  lines.Add("pid", getpid());
  lines.Add("uptime", std::chrono::floor<std::chrono::seconds>(uptime).count());
  lines.Add("time", std::time(nullptr));
  lines.Add("version", ProtocolVersion());
  lines.Add("pointer_size", 8 * sizeof(void*));
  lines.Add("rusage_user", FormatSeconds(usage.ru_utime));
  lines.Add("rusage_system", FormatSeconds(usage.ru_stime));
  lines.Add("threads", backend.workers);
  lines.Add("max_connections", backend.connection_limits.max_count);
  lines.Add("curr_connections", backend.traffic.OpenConnections());
  lines.Add("accepting_conns", !vantage.context.draining && HasFreeDescriptor() ? 1 : 0);
  lines.Add("read_buf_bytes", backend.buffers.used());
  lines.Add("limit_maxbytes", backend.store.options().memory_limit);
  lines.Add("hash_bytes", stats.memory.index);
  lines.Add("bytes", stats.memory.items);
  lines.Add("curr_items", stats.items_by_database[store::kFirstDatabase]);
  lines.Add("compression_bytes", stats.memory.compression);
  lines.Add("compressed_items", stats.compression.items);
  lines.Add("compressed_original_bytes", stats.compression.original_bytes);
  lines.Add("compressed_stored_bytes", stats.compression.stored_bytes);
  lines.Add("compression_hot_bytes", stats.compression.hot_bytes);
  lines.Add("compression_dictionaries", stats.compression.dictionaries);
  for (const auto& [name, total] : SinceReset(backend)) lines.Add(name, total);
  // A write evicts rather than fail, and no reader can pin an item against eviction.
  lines.Add("lrutail_reflocked", 0);
  return lines.Take();
}

Figures Statistics::Items(const Vantage& vantage) const {
  const store::Stats stats = vantage.context.backend.store.stats();
  if (stats.items_by_database[store::kFirstDatabase] == 0) return {};
  const Totals totals = SinceReset(vantage.context.backend);
  Lines lines;
  lines.set_prefix("items:" + std::to_string(kSlabClass) + ":");
  lines.Add("number", stats.items_by_database[store::kFirstDatabase]);
  lines.Add("mem_requested", stats.memory.items);
  lines.Add("evicted", totals.at("evictions"));
  lines.Add("reclaimed", totals.at("reclaimed"));
  return lines.Take();
}

Figures Statistics::Slabs(const Vantage& vantage) const {
  const store::Stats stats = vantage.context.backend.store.stats();
  const size_t items = stats.items_by_database[store::kFirstDatabase];
  const size_t malloced = stats.memory.items + stats.memory.slack;
  Lines lines;
  lines.set_prefix(std::to_string(kSlabClass) + ":");
  if (items > 0) {
    const Totals totals = SinceReset(vantage.context.backend);
    // memcached-tool shows no class that lacks these two.
    lines.Add("chunk_size", stats.memory.items / items);
    lines.Add("total_pages", (malloced + kPageSize - 1) / kPageSize);
    lines.Add("used_chunks", items);
    for (const std::string_view name : {"get_hits", "cmd_set", "delete_hits", "incr_hits",
                                        "decr_hits", "cas_hits", "cas_badval", "touch_hits"}) {
      lines.Add(name, totals.at(name));
    }
  }
  lines.set_prefix("");
  lines.Add("active_slabs", items > 0 ? 1 : 0);
  lines.Add("total_malloced", malloced);
  return lines.Take();
}

void Statistics::Reset(const Vantage& vantage) {
  const std::lock_guard lock(mutex_);
  at_reset_ = SinceStart(vantage.context.backend);
}

Statistics::Totals Statistics::SinceStart(const Backend& backend) const {
  using std::chrono_literals::operator""us;
  const store::Stats stats = backend.store.stats();
  const WriteCounts& counts = write_counts_;
  return {
      {"total_connections", backend.traffic.Total(&TrafficCounters::connections_opened)},
      {"rejected_connections", backend.traffic.Total(&TrafficCounters::connections_refused)},
      {"bytes_read", backend.traffic.Total(&TrafficCounters::bytes_received)},
      {"bytes_written", backend.traffic.Total(&TrafficCounters::bytes_sent)},
      {"cmd_get", stats.hits + stats.misses},
      {"get_hits", stats.hits},
      {"get_misses", stats.misses},
      {"total_items", stats.changes.sets},
      {"evictions", stats.changes.evictions},
      {"reclaimed", stats.changes.expiries},
      {"compression_trainings", stats.compression.trainings},
      {"compressions", stats.compression.compressions},
      {"decompressions", stats.compression.decompressions},
      {"compression_cpu_us", stats.compression.compression_time / 1us},
      {"decompression_cpu_us", stats.compression.decompression_time / 1us},
      {"cmd_set", counts.stores.value()},
      {"store_too_large", counts.too_large.value()},
      {"store_no_memory", stats.changes.refusals},
      {"cmd_flush", counts.flushes.value()},
      {"cas_hits", counts.cas_hits.value()},
      {"cas_misses", counts.cas_misses.value()},
      {"cas_badval", counts.cas_badval.value()},
      {"delete_hits", counts.delete_hits.value()},
      {"delete_misses", counts.delete_misses.value()},
      {"incr_hits", counts.incr_hits.value()},
      {"incr_misses", counts.incr_misses.value()},
      {"decr_hits", counts.decr_hits.value()},
      {"decr_misses", counts.decr_misses.value()},
      {"cmd_touch", counts.touch_hits.value() + counts.touch_misses.value()},
      {"touch_hits", counts.touch_hits.value()},
      {"touch_misses", counts.touch_misses.value()},
  };
}

// The totals are read under the lock, so that no reset can overtake them.
Statistics::Totals Statistics::SinceReset(const Backend& backend) const {
  const std::lock_guard lock(mutex_);
  Totals totals = SinceStart(backend);
  for (const auto& [name, before] : at_reset_) totals[name] -= before;
  return totals;
}

}  // namespace lull::protocol::memcache
