#include "client/near_cache/near_cache.h"

#include <algorithm>
#include <string>

#include "client/calls/limits.h"

namespace lull {
inline namespace client_v1 {
namespace {

// Shards keep threads out of each other's way, but each must have room for large values.
constexpr size_t kMaxShards = 16;
constexpr size_t kLeastShardBytes = 1024 * 1024;

}  // namespace

NearCache::NearCache(const NearCacheOptions& options) : options_(options) {
  const size_t shards = std::clamp<size_t>(options.max_bytes / kLeastShardBytes, 1, kMaxShards);
  for (size_t i = 0; i < shards; ++i) shards_.emplace_back(options.max_bytes / shards);
}

std::optional<GetReply> NearCache::Find(std::string_view key, const GetOptions& options) {
  if (options.skip_near_cache) return std::nullopt;
  const Instant now = Instant::clock::now();
  // The watch drops what has changed before it moves this on, so it is read first.
  std::optional<GetReply> reply =
      now < fresh_until_.load() ? ShardOf(key).Find(key, options, now) : std::nullopt;
  if (!reply) ++misses_;
  return reply;
}

Callback<GetReply> NearCache::Keeping(std::string_view key, Callback<GetReply> done) {
  const auto being_written = [&] { return prefix_writes_ > 0 || WritesNear(key) > 0; };
  const Instant asked_at = Instant::clock::now();
  if (asked_at >= fresh_until_.load() || !Covers(key) || being_written()) return done;

  NearShard& shard = ShardOf(key);
  const NearShard::Ticket ticket = shard.Claim(key);
  // A write that began meanwhile may have dropped the key before the claim. Any later one follows.
  if (being_written()) {
    shard.Abandon(key, ticket);
    return done;
  }
  return [&shard, key = std::string(key), ticket, asked_at,
          done = std::move(done)](Result<GetReply> result) {
    if (result.ok() && !result->not_modified) {
      shard.Fill(key, ticket, result.value(), asked_at);
    } else {
      shard.Abandon(key, ticket);
    }
    if (done) done(std::move(result));
  };
}

NearCache::Hold NearCache::HoldKey(std::string_view key) {
  const Hold hold(WritesNear(key));
  ShardOf(key).Drop(key);
  return hold;
}

NearCache::Hold NearCache::HoldPrefix(std::string_view prefix) {
  const Hold hold(prefix_writes_);
  DropPrefix(prefix);
  return hold;
}

void NearCache::Follow(const Result<WatchReply>& result) {
  if (!result.ok() || result->lost) {
    fresh_until_ = Instant::min();
    DropPrefix("");
  }
  if (!result.ok()) return;
  for (const Change& change : result->changes) {
    change.kind == Change::Kind::kKey ? ShardOf(change.key).Drop(change.key)
                                      : DropPrefix(change.key);
  }
  fresh_until_ = result->as_of + options_.max_staleness;
}

void NearCache::AddTo(NearCacheStats& stats) const {
  stats.misses += misses_;
  for (const NearShard& shard : shards_) shard.AddTo(stats);
}

bool NearCache::Covers(std::string_view key) const {
  if (key.size() > kMaxKeyBytes) return false;
  const auto covers = [key](const std::string& prefix) { return key.starts_with(prefix); };
  return options_.prefixes.empty() || std::ranges::any_of(options_.prefixes, covers);
}

void NearCache::DropPrefix(std::string_view prefix) {
  for (NearShard& shard : shards_) shard.DropPrefix(prefix);
}

}  // namespace client_v1
}  // namespace lull
