#include <algorithm>
#include <chrono>
#include <string>

#include "common/version.h"
#include "lull/v1/admin.pb.h"
#include "server/protocol/grpc/methods.h"
#include "server/store/stats/hot_keys.h"
#include "server/store/writer.h"

namespace lull::protocol::grpc {
namespace {

template <class Unit>
uint64_t Count(std::chrono::nanoseconds duration) {
  return std::chrono::duration_cast<Unit>(duration).count();
}

void DescribeMemory(const Backend& backend, const store::MemoryStats& stats, v1::MemoryStats& out) {
  out.set_limit_bytes(backend.store.options().memory_limit);
  out.set_used_bytes(stats.total());
  out.set_item_bytes(stats.items);
  out.set_slack_bytes(stats.slack);
  out.set_index_bytes(stats.index);
  out.set_eviction_state_bytes(stats.eviction_state);
  out.set_compression_bytes(stats.compression);
  out.set_awaiting_reclamation_bytes(stats.awaiting_reclamation);
  out.set_spare_bytes(stats.spare);
  out.set_buffer_limit_bytes(backend.buffers.limit());
  out.set_buffer_bytes(backend.buffers.used());
}

void DescribeCompression(const store::CompressionStats& stats, v1::CompressionStats& out) {
  out.set_items(stats.items);
  out.set_original_bytes(stats.original_bytes);
  out.set_stored_bytes(stats.stored_bytes);
  out.set_hot_bytes(stats.hot_bytes);
  out.set_dictionaries(stats.dictionaries);
  out.set_trainings(stats.trainings);
  out.set_compressions(stats.compressions);
  out.set_decompressions(stats.decompressions);
  out.set_compression_cpu_us(Count<std::chrono::microseconds>(stats.compression_time));
  out.set_decompression_cpu_us(Count<std::chrono::microseconds>(stats.decompression_time));
}

v1::StatsResponse DescribeServer(const Backend& backend) {
  const store::Stats stats = backend.store.stats();
  v1::StatsResponse out;
  out.set_server_version(std::string(ReleaseVersion()));
  out.set_uptime_ms(Count<std::chrono::milliseconds>(backend.Uptime()));
  out.set_workers(backend.workers);
  out.set_items(stats.items());
  out.set_hits(stats.hits);
  out.set_misses(stats.misses);
  out.set_sets(stats.changes.sets);
  out.set_deletes(stats.changes.deletes);
  out.set_refused_writes(stats.changes.refusals);
  out.set_evictions(stats.changes.evictions);
  out.set_expiries(stats.changes.expiries);
  out.set_writer_queue_depth(backend.writer.queue_depth());
  out.set_max_value_bytes(backend.store.options().max_value_size);
  DescribeMemory(backend, stats.memory, *out.mutable_memory());
  DescribeCompression(stats.compression, *out.mutable_compression());
  v1::GracePeriodStats& grace_periods = *out.mutable_grace_periods();
  grace_periods.set_count(stats.grace_periods.count);
  grace_periods.set_total_us(Count<std::chrono::microseconds>(stats.grace_periods.total));
  grace_periods.set_max_us(Count<std::chrono::microseconds>(stats.grace_periods.longest));
  return out;
}

class Stats final : public Handler {
 public:
  using Handler::Handler;

  Status Accept(std::string_view request) override {
    v1::StatsRequest message;
    Status status = Parse(request, message);
    if (status.ok()) Reply(DescribeServer(context().backend));
    return status;
  }
};

class Flush final : public Handler {
 public:
  using Handler::Handler;

  Status Accept(std::string_view request) override {
    v1::FlushRequest message;
    Load(1);
    return Parse(request, message);
  }

 private:
  Step Describe(size_t /*index*/) const override { return {.writes = true}; }

  dispatch::Verdict Write(size_t /*index*/, store::Writer& writer) override {
    v1::FlushResponse response;
    response.set_removed(writer.FlushAll());
    Reply(response);
    return dispatch::Verdict::kDone;
  }
};

class HotKeys final : public Handler {
 public:
  using Handler::Handler;

  Status Accept(std::string_view request) override {
    v1::HotKeysRequest message;
    Status status = Parse(request, message);
    if (status.ok()) Reply(List(message.limit() == 0 ? kDefaultLimit : message.limit()));
    return status;
  }

 private:
  static constexpr uint32_t kDefaultLimit = 20;
  static constexpr uint32_t kMaxLimit = 1000;

  v1::HotKeysResponse List(uint32_t limit) const {
    const store::HotKeys hot_keys = store().hot_keys();
    v1::HotKeysResponse out;
    out.set_reads(hot_keys.reads());
    out.set_window_ms(Count<std::chrono::milliseconds>(store::ReadSampler::kWindow));
    for (const store::HotKey& hot : hot_keys.Top(std::min(limit, kMaxLimit))) {
      v1::HotKeysResponse::Key& key = *out.add_keys();
      key.set_key(hot.key);
      key.set_key_size(hot.key_size);
      key.set_database(hot.database);
      key.set_reads(hot.reads);
    }
    return out;
  }
};

}  // namespace

HandlerPtr MakeHotKeys(const Handler::Environment& environment) {
  return MakeHandler<HotKeys>(environment);
}

HandlerPtr MakeStats(const Handler::Environment& environment) {
  return MakeHandler<Stats>(environment);
}

HandlerPtr MakeFlush(const Handler::Environment& environment) {
  return MakeHandler<Flush>(environment);
}

}  // namespace lull::protocol::grpc
