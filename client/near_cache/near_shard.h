#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <list>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>

#include "lull/options.h"
#include "lull/replies.h"

namespace lull {
inline namespace client_v1 {

// One part of a near cache: results by key, within a size, evicted by second chance. Thread-safe.
//
// A fetch claims its key's place before it is sent, and may fill only that very place. So a result
// that an invalidation has overtaken finds its place gone, and is not kept.
class alignas(64) NearShard {
 public:
  using Instant = std::chrono::steady_clock::time_point;
  using Ticket = uint64_t;

  explicit NearShard(size_t max_bytes) : max_bytes_(max_bytes) {}

  // Gives the result, if there is one and the options ask for no more than it can tell.
  std::optional<GetReply> Find(std::string_view key, const GetOptions& options, Instant now);

  Ticket Claim(std::string_view key);
  // `asked_at` is from before the fetch was sent.
  void Fill(std::string_view key, Ticket ticket, const GetReply& reply, Instant asked_at);
  // Gives up a claim, unless another fetch has filled it.
  void Abandon(std::string_view key, Ticket ticket);

  void Drop(std::string_view key);
  void DropPrefix(std::string_view prefix);

  void AddTo(NearCacheStats& stats) const;

 private:
  struct Place {
    std::string key;
    Ticket ticket = 0;
    std::optional<GetReply> reply{};  // none while it is only claimed
    Instant expires_at = Instant::max();
    bool used = false;  // since the eviction hand last came by

    size_t bytes() const;
  };
  using Places = std::list<Place>;

  // places_.end() if the claim has been lost.
  Places::iterator Claimed(std::string_view key, Ticket ticket);
  Places::iterator Erase(Places::iterator place);
  void Evict();

  const size_t max_bytes_;
  mutable std::mutex mutex_;
  Places places_;  // the next to consider for eviction comes first
  std::unordered_map<std::string_view, Places::iterator> by_key_;
  size_t bytes_ = 0;
  Ticket last_ticket_ = 0;
  uint64_t hits_ = 0;
};

}  // namespace client_v1
}  // namespace lull
