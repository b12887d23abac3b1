#include "client/calls/messages.h"

#include <iterator>
#include <utility>

namespace lull {
inline namespace client_v1 {

using std::chrono::microseconds;
using std::chrono::milliseconds;

v1::Operation EncodeGet(std::string_view key, const GetOptions& options) {
  v1::Operation operation;
  v1::GetRequest& request = *operation.mutable_get();
  request.set_key(key.data(), key.size());
  request.set_known_version(options.known_version);
  request.set_lease_ms(options.lease.count());
  request.set_refresh_ms(options.refresh.count());
  return operation;
}

v1::Operation EncodeSet(std::string_view key, std::string_view value, const SetOptions& options) {
  v1::Operation operation;
  v1::SetRequest& request = *operation.mutable_set();
  request.set_key(key.data(), key.size());
  request.set_value(value.data(), value.size());
  request.set_ttl_ms(options.ttl.count());
  request.set_keep_ttl(options.keep_ttl);
  request.set_flags(options.flags);
  if (std::holds_alternative<IfAbsent>(options.condition)) request.set_if_absent(true);
  if (std::holds_alternative<IfPresent>(options.condition)) request.set_if_present(true);
  if (const auto* condition = std::get_if<IfVersion>(&options.condition)) {
    request.set_if_version(condition->version);
  }
  return operation;
}

v1::Operation EncodeDelete(std::string_view key, const DeleteOptions& options) {
  v1::Operation operation;
  v1::DeleteRequest& request = *operation.mutable_delete_();
  request.set_key(key.data(), key.size());
  if (const auto* condition = std::get_if<IfVersion>(&options.condition)) {
    request.set_if_version(condition->version);
  }
  return operation;
}

v1::Operation EncodeTouch(std::string_view key, milliseconds ttl) {
  v1::Operation operation;
  v1::TouchRequest& request = *operation.mutable_touch();
  request.set_key(key.data(), key.size());
  request.set_ttl_ms(ttl.count());
  return operation;
}

v1::Operation EncodeIncrement(std::string_view key, int64_t delta,
                              const IncrementOptions& options) {
  v1::Operation operation;
  v1::IncrementRequest& request = *operation.mutable_increment();
  request.set_key(key.data(), key.size());
  request.set_delta(delta);
  request.set_ttl_ms(options.ttl.count());
  return operation;
}

v1::Operation EncodeInvalidate(std::string_view key, const InvalidateOptions& options) {
  v1::Operation operation;
  v1::InvalidateRequest& request = *operation.mutable_invalidate();
  request.set_key(key.data(), key.size());
  request.set_ttl_ms(options.ttl.count());
  return operation;
}

v1::Operation EncodeReleaseLease(std::string_view key, uint64_t lease_token) {
  v1::Operation operation;
  v1::ReleaseLeaseRequest& request = *operation.mutable_release_lease();
  request.set_key(key.data(), key.size());
  request.set_lease_token(lease_token);
  return operation;
}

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
  Lease lease = Lease::kNone;
  if (response.lease() == v1::LEASE_WON) lease = Lease::kWon;
  if (response.lease() == v1::LEASE_HELD) lease = Lease::kHeld;
  return {.found = response.found(),
          .value = response.value().empty() ? std::string() : std::move(*response.mutable_value()),
          .version = response.version(),
          .ttl = milliseconds(response.ttl_ms()),
          .flags = response.flags(),
          .not_modified = response.not_modified(),
          .stale = response.stale(),
          .lease = lease,
          .lease_token = response.lease_token()};
}

SetReply Decode(const v1::SetResponse& response) {
  return {.stored = response.stored(), .version = response.version()};
}

DeleteReply Decode(const v1::DeleteResponse& response) {
  return {.deleted = response.deleted(), .version = response.version()};
}

TouchReply Decode(const v1::TouchResponse& response) {
  return {.found = response.found(), .version = response.version()};
}

IncrementReply Decode(const v1::IncrementResponse& response) {
  return {.value = response.value(), .version = response.version()};
}

InvalidateReply Decode(const v1::InvalidateResponse& response) {
  return {.found = response.found(), .version = response.version()};
}

ReleaseLeaseReply Decode(const v1::ReleaseLeaseResponse& response) {
  return {.released = response.released()};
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
                 .buffer_bytes = memory.buffer_bytes()},
      .writer_queue_depth = response.writer_queue_depth(),
      .grace_periods = {.count = grace_periods.count(),
                        .total = microseconds(grace_periods.total_us()),
                        .max = microseconds(grace_periods.max_us())},
      .max_value_bytes = response.max_value_bytes(),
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
