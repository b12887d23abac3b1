#include "client/calls/messages.h"

#include <iterator>
#include <utility>

namespace lull {
inline namespace client_v1 {

using std::chrono::microseconds;
using std::chrono::milliseconds;

v1::BatchGetRequest EncodeBatchGet(std::vector<std::string> keys) {
  v1::BatchGetRequest request;
  for (std::string& key : keys) request.add_keys(std::move(key));
  return request;
}

v1::BatchSetRequest EncodeBatchSet(std::vector<BatchSetItem> items) {
  v1::BatchSetRequest request;
  for (BatchSetItem& item : items) {
    v1::BatchSetRequest::Item& encoded = *request.add_items();
    encoded.set_key(std::move(item.key));
    encoded.set_value(std::move(item.value));
    encoded.set_ttl_ms(item.ttl.count());
    encoded.set_flags(item.flags);
  }
  return request;
}

v1::BatchDeleteRequest EncodeBatchDelete(std::vector<std::string> keys) {
  v1::BatchDeleteRequest request;
  for (std::string& key : keys) request.add_keys(std::move(key));
  return request;
}

v1::DeletePrefixRequest EncodeDeletePrefix(std::string_view prefix) {
  v1::DeletePrefixRequest request;
  request.set_prefix(prefix.data(), prefix.size());
  return request;
}

v1::HotKeysRequest EncodeHotKeys(const HotKeysOptions& options) {
  v1::HotKeysRequest request;
  request.set_limit(options.limit);
  return request;
}

v1::ScanRequest EncodeScan(const ScanOptions& options) {
  v1::ScanRequest request;
  request.set_prefix(options.prefix);
  request.set_cursor(options.cursor);
  request.set_limit(options.limit);
  return request;
}

GetReply Decode(v1::GetResponse& response) {
  return {.found = response.found(),
          .value = response.value().empty() ? std::string() : std::move(*response.mutable_value()),
          .version = response.version(),
          .ttl = milliseconds(response.ttl_ms()),
          .flags = response.flags(),
          .not_modified = response.not_modified(),
          .stale = response.stale(),
          .lease = ToLease(response.lease()),
          .lease_token = response.lease_token()};
}

BatchSetReply Decode(const v1::BatchSetResponse& response) {
  return {.versions = {response.versions().begin(), response.versions().end()}};
}

BatchDeleteReply Decode(const v1::BatchDeleteResponse& response) {
  return {.deleted = std::vector<bool>(response.deleted().begin(), response.deleted().end())};
}

DeletePrefixReply Decode(const v1::DeletePrefixResponse& response) {
  return {.removed = response.removed()};
}

ScanReply Decode(v1::ScanResponse& response) {
  auto& keys = *response.mutable_keys();
  return {.keys = {std::make_move_iterator(keys.begin()), std::make_move_iterator(keys.end())},
          .next_cursor = response.next_cursor()};
}

StatsReply Decode(const v1::StatsResponse& response) {
  const v1::MemoryStats& memory = response.memory();
  const v1::GracePeriodStats& grace_periods = response.grace_periods();
  const v1::CompressionStats& compression = response.compression();
  return {
      .server_version = response.server_version(),
      .uptime = milliseconds(response.uptime_ms()),
      .workers = response.workers(),
      .items = response.items(),
      .hits = response.hits(),
      .misses = response.misses(),
      .sets = response.sets(),
      .deletes = response.deletes(),
      .evictions = response.evictions(),
      .expiries = response.expiries(),
      .memory = {.limit_bytes = memory.limit_bytes(),
                 .used_bytes = memory.used_bytes(),
                 .item_bytes = memory.item_bytes(),
                 .slack_bytes = memory.slack_bytes(),
                 .index_bytes = memory.index_bytes(),
                 .eviction_state_bytes = memory.eviction_state_bytes(),
                 .awaiting_reclamation_bytes = memory.awaiting_reclamation_bytes(),
                 .spare_bytes = memory.spare_bytes(),
                 .buffer_limit_bytes = memory.buffer_limit_bytes(),
                 .buffer_bytes = memory.buffer_bytes(),
                 .compression_bytes = memory.compression_bytes()},
      .writer_queue_depth = response.writer_queue_depth(),
      .grace_periods = {.count = grace_periods.count(),
                        .total = microseconds(grace_periods.total_us()),
                        .max = microseconds(grace_periods.max_us())},
      .max_value_bytes = response.max_value_bytes(),
      .refused_writes = response.refused_writes(),
      .compression = {.items = compression.items(),
                      .original_bytes = compression.original_bytes(),
                      .stored_bytes = compression.stored_bytes(),
                      .hot_bytes = compression.hot_bytes(),
                      .dictionaries = compression.dictionaries(),
                      .trainings = compression.trainings(),
                      .compressions = compression.compressions(),
                      .decompressions = compression.decompressions(),
                      .compression_cpu = microseconds(compression.compression_cpu_us()),
                      .decompression_cpu = microseconds(compression.decompression_cpu_us())},
  };
}

WatchReply Decode(v1::WatchResponse& response) {
  WatchReply reply{.lost = response.lost()};
  reply.changes.reserve(response.changes_size());
  for (v1::Change& change : *response.mutable_changes()) {
    Change::Kind kind = Change::Kind::kFlush;  // which covers any kind from a later release
    if (change.kind() == v1::Change::KIND_KEY) kind = Change::Kind::kKey;
    if (change.kind() == v1::Change::KIND_PREFIX) kind = Change::Kind::kPrefix;
    reply.changes.push_back(
        {kind, kind == Change::Kind::kFlush ? "" : std::move(*change.mutable_key())});
  }
  return reply;
}

HotKeysReply Decode(v1::HotKeysResponse& response) {
  HotKeysReply reply{.reads = response.reads(), .window = milliseconds(response.window_ms())};
  for (v1::HotKeysResponse::Key& hot : *response.mutable_keys()) {
    reply.keys.push_back(
        {std::move(*hot.mutable_key()), hot.key_size(), hot.database(), hot.reads()});
  }
  return reply;
}

FlushReply Decode(const v1::FlushResponse& response) { return {.removed = response.removed()}; }

}  // namespace client_v1
}  // namespace lull
