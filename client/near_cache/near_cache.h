#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <string_view>
#include <utility>

#include "client/near_cache/near_shard.h"
#include "lull/client.h"

namespace lull {
inline namespace client_v1 {

// Results of Get, kept in the process for as long as a watch vouches for them. Thread-safe.
class NearCache {
 public:
  // What one of the client's own writes may change. Until it has ended, that is not kept.
  class Hold {
   public:
    void End() const { --*writes_; }

   private:
    friend class NearCache;

    explicit Hold(std::atomic<uint32_t>& writes) : writes_(&writes) { ++writes; }

    std::atomic<uint32_t>* writes_;
  };

  explicit NearCache(const NearCacheOptions& options);

  std::optional<GetReply> Find(std::string_view key, const GetOptions& options);
  // Call it before the Get is sent. It returns `done`, made to keep the result first.
  Callback<GetReply> Keeping(std::string_view key, Callback<GetReply> done);

  // Call these before the write is sent.
  [[nodiscard]] Hold HoldKey(std::string_view key);
  [[nodiscard]] Hold HoldPrefix(std::string_view prefix);

  void DropPrefix(std::string_view prefix);
  // The watch's callback.
  void Follow(const Result<WatchReply>& result);

  void AddTo(NearCacheStats& stats) const;

 private:
  using Instant = NearShard::Instant;

  static size_t Hash(std::string_view key) { return std::hash<std::string_view>()(key); }
  NearShard& ShardOf(std::string_view key) { return shards_[Hash(key) % shards_.size()]; }
  std::atomic<uint32_t>& WritesNear(std::string_view key) {
    return key_writes_[Hash(key) % key_writes_.size()];
  }
  bool Covers(std::string_view key) const;

  const NearCacheOptions options_;
  std::deque<NearShard> shards_;
  std::atomic<Instant> fresh_until_{Instant::min()};

  alignas(64) std::atomic<uint64_t> misses_ = 0;
  // The writes under way. Keys share counts.
  std::atomic<uint32_t> prefix_writes_ = 0;
  std::array<std::atomic<uint32_t>, 4096> key_writes_{};
};

}  // namespace client_v1
}  // namespace lull
