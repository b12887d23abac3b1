#include "server/admin/metrics.h"

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>
#include <sys/resource.h>
#include <sys/time.h>

#include <array>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "common/mapping.h"
#include "common/version.h"

namespace lull::admin {
namespace {

using prometheus::MetricType;
using protocol::TrafficCounters;
using Labels = std::vector<prometheus::ClientMetric::Label>;

double Seconds(std::chrono::duration<double> time) { return time.count(); }

// Families in the making. Samples go to the one that was begun last.
class Exposition {
 public:
  void Begin(MetricType type, std::string name, std::string help) {
    families_.push_back({std::move(name), std::move(help), type, {}});
  }

  prometheus::ClientMetric& Add(Labels labels, auto value) {
    prometheus::ClientMetric& sample = families_.back().metric.emplace_back();
    sample.label = std::move(labels);
    sample.counter.value = sample.gauge.value = static_cast<double>(value);
    return sample;
  }

  void Counter(std::string name, std::string help, auto value) {
    Begin(MetricType::Counter, std::move(name), std::move(help));
    Add({}, value);
  }

  void Gauge(std::string name, std::string help, auto value) {
    Begin(MetricType::Gauge, std::move(name), std::move(help));
    Add({}, value);
  }

  std::string Text() const { return prometheus::TextSerializer().Serialize(families_); }

 private:
  std::vector<prometheus::MetricFamily> families_;
};

void AddState(const Subject& subject, Exposition& out) {
  out.Begin(MetricType::Gauge, "lull_build_info", "The release, as a label.");
  out.Add({{"version", std::string(ReleaseVersion())}}, 1);
  out.Gauge("lull_ready", "Whether clients are being served.", subject.phase == Phase::kServing);
  out.Gauge("lull_workers", "Reader threads of each engine.", subject.backend.workers);
  out.Gauge("lull_last_reload_successful", "Whether the last SIGHUP, if any, took full effect.",
            !subject.reload_failed);
  if (const auto expiry = subject.certificate_expiry.load().time_since_epoch();
      expiry.count() > 0) {
    out.Gauge("lull_tls_certificate_expiry_timestamp_seconds",
              "When the server's certificate expires.", expiry.count());
  }
}

void AddProcess(const protocol::Backend& backend, Exposition& out) {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  timeradd(&usage.ru_utime, &usage.ru_stime, &usage.ru_utime);
  out.Counter("process_cpu_seconds_total", "User and system CPU time.",
              Seconds(std::chrono::seconds(usage.ru_utime.tv_sec) +
                      std::chrono::microseconds(usage.ru_utime.tv_usec)));
  out.Gauge("process_resident_memory_bytes", "Resident memory.", ResidentBytes());
  out.Gauge("lull_uptime_seconds", "Time since start-up.", Seconds(backend.Uptime()));
}

void AddOperations(const store::Stats& stats, Exposition& out) {
  out.Begin(MetricType::Counter, "lull_operations_total", "Keys read, stored and deleted.");
  out.Add({{"operation", "get"}}, stats.hits + stats.misses);
  out.Add({{"operation", "set"}}, stats.changes.sets);
  out.Add({{"operation", "delete"}}, stats.changes.deletes);
  out.Counter("lull_hits_total", "Reads that found their item.", stats.hits);
  out.Counter("lull_misses_total", "Reads that did not.", stats.misses);
  out.Counter("lull_evictions_total", "Items removed to make room.", stats.changes.evictions);
  out.Counter("lull_refused_writes_total", "Writes that found no room.", stats.changes.refusals);
  out.Counter("lull_expirations_total", "Items whose time ran out.", stats.changes.expiries);
  out.Gauge("lull_items", "Items in all databases.", stats.items());
}

void AddMemory(const protocol::Backend& backend, const store::MemoryStats& memory,
               Exposition& out) {
  out.Begin(MetricType::Gauge, "lull_memory_bytes", "What counts against the memory setting.");
  for (const auto& [kind, bytes] : memory.ByKind()) out.Add({{"kind", std::string(kind)}}, bytes);
  out.Gauge("lull_memory_limit_bytes", "The memory setting.", backend.store.options().memory_limit);
  out.Gauge("lull_buffer_bytes", "Connection buffers and queued writes.", backend.buffers.used());
  out.Gauge("lull_buffer_limit_bytes", "The buffer-memory setting.", backend.buffers.limit());
}

void AddCompression(const store::CompressionStats& stats, Exposition& out) {
  out.Gauge("lull_compressed_items", "Items whose values are compressed.", stats.items);
  out.Gauge("lull_compressed_original_bytes", "The size of those values before compression.",
            stats.original_bytes);
  out.Gauge("lull_compressed_stored_bytes", "The size of those values after compression.",
            stats.stored_bytes);
  out.Gauge("lull_compression_hot_bytes", "Values left uncompressed because they are often read.",
            stats.hot_bytes);
  out.Gauge("lull_compression_dictionaries", "Dictionaries held.", stats.dictionaries);
  out.Counter("lull_compression_trainings_total", "Attempts to train a dictionary.",
              stats.trainings);
  out.Counter("lull_compressions_total", "Values replaced by their compressed form.",
              stats.compressions);
  out.Counter("lull_decompressions_total", "Values decompressed.", stats.decompressions);
  out.Counter("lull_compression_cpu_seconds_total",
              "CPU time of the thread that compresses and trains.",
              Seconds(stats.compression_time));
  out.Counter("lull_decompression_cpu_seconds_total",
              "Time spent decompressing, estimated from a sample.",
              Seconds(stats.decompression_time));
}

void AddWriter(const protocol::Backend& backend, const rcu::GracePeriodStats& grace,
               Exposition& out) {
  out.Gauge("lull_writer_queue_depth", "Batches that wait for the writer or are being applied.",
            backend.writer.queue_depth());
  out.Begin(MetricType::Summary, "lull_grace_period_seconds",
            "How long freed memory waited for readers.");
  out.Add({}, 0).summary = {grace.count, Seconds(grace.total), {}};
  out.Gauge("lull_grace_period_longest_seconds", "The longest that has ended.",
            Seconds(grace.longest));
}

void AddConnections(const protocol::Backend& backend, Exposition& out) {
  const protocol::TrafficMeter& traffic = backend.traffic;
  out.Gauge("lull_connections", "Open connections to the data ports.", traffic.OpenConnections());
  out.Gauge("lull_connections_limit", "The max-connections setting.",
            backend.connection_limits.max_count);
  out.Counter("lull_connections_accepted_total", "Connections accepted.",
              traffic.Total(&TrafficCounters::connections_opened));
  out.Counter("lull_connections_refused_total", "Connections over a limit on number or buffers.",
              traffic.Total(&TrafficCounters::connections_refused));
  out.Counter("lull_wrong_tokens_total", "Tokens that were refused.", backend.gate.wrong_tokens());
  out.Counter("lull_received_bytes_total", "Bytes from clients, other than by the grpcpp engine.",
              traffic.Total(&TrafficCounters::bytes_received));
  out.Counter("lull_sent_bytes_total", "Bytes to clients, other than by the grpcpp engine.",
              traffic.Total(&TrafficCounters::bytes_sent));
}

prometheus::ClientMetric::Histogram ToHistogram(const protocol::Latencies<uint64_t>& latencies) {
  prometheus::ClientMetric::Histogram histogram;
  histogram.sample_sum = static_cast<double>(latencies.nanoseconds) / 1e9;
  for (const uint64_t count : latencies.buckets) {
    const double bound = std::exp2(static_cast<double>(histogram.bucket.size())) / 1e6;
    histogram.bucket.push_back({histogram.sample_count += count, bound});
  }
  histogram.bucket.back().upper_bound = std::numeric_limits<double>::infinity();
  return histogram;
}

void AddLatencies(const protocol::TrafficMeter& traffic, Exposition& out) {
  using protocol::Path, protocol::Protocol;
  constexpr std::array kPaths{std::pair(Path::kReader, "reader"),
                              std::pair(Path::kWriter, "writer")};
  out.Begin(MetricType::Histogram, "lull_request_duration_seconds",
            "From parsing a request to having its reply, by whether it went to the writer.");
  for (const Protocol protocol : {Protocol::kGrpc, Protocol::kResp, Protocol::kMemcache}) {
    const std::string protocol_name(ProtocolName(protocol));
    for (const auto& [path, path_name] : kPaths) {
      out.Add({{"protocol", protocol_name}, {"path", path_name}}, 0).histogram =
          ToHistogram(traffic.TotalLatencies(protocol, path));
    }
  }
}

void AddUnsupported(const protocol::UnsupportedCommands& unsupported, Exposition& out) {
  out.Begin(MetricType::Counter, "lull_unsupported_commands_total",
            "Unsupported commands received. A probe is one that clients manage without.");
  for (const auto& [protocol, name, probe, calls] : unsupported.Tallies()) {
    out.Add({{"protocol", std::string(ProtocolName(protocol))},
             {"command", name},
             {"probe", probe ? "true" : "false"}},
            calls);
  }
}

}  // namespace

std::string MetricsText(const Subject& subject) {
  const protocol::Backend& backend = subject.backend;
  const store::Stats stats = backend.store.stats();
  Exposition out;
  AddState(subject, out);
  AddProcess(backend, out);
  AddOperations(stats, out);
  AddMemory(backend, stats.memory, out);
  AddCompression(stats.compression, out);
  AddWriter(backend, stats.grace_periods, out);
  AddConnections(backend, out);
  AddLatencies(backend.traffic, out);
  AddUnsupported(backend.traffic.unsupported(), out);
  return out.Text();
}

}  // namespace lull::admin
