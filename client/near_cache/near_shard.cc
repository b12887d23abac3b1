#include "client/near_cache/near_shard.h"

#include <iterator>
#include <utility>

namespace lull {
inline namespace client_v1 {
namespace {

using std::chrono::milliseconds;

// The links of the list and the map, and the allocator's headers.
constexpr size_t kBookkeepingBytes = 128;
// The server rounds the time that an item has left up, by less than this.
constexpr milliseconds kRounding{1};

}  // namespace

size_t NearShard::Place::bytes() const {
  return sizeof(Place) + kBookkeepingBytes + key.size() + (reply ? reply->value.size() : 0);
}

std::optional<GetReply> NearShard::Find(std::string_view key, const GetOptions& options,
                                        Instant now) {
  const std::lock_guard lock(mutex_);
  const auto found = by_key_.find(key);
  if (found == by_key_.end() || !found->second->reply) return std::nullopt;
  Place& place = *found->second;
  const GetReply& kept = *place.reply;
  const bool expires = place.expires_at != Instant::max();
  const milliseconds ttl =
      expires ? std::chrono::floor<milliseconds>(place.expires_at - now) : kNoExpiry;
  if (expires && ttl.count() <= 0) {
    Erase(found->second);
    return std::nullopt;
  }
  // Only the server can give a lease.
  const bool needs_refill = !kept.found || kept.stale || (expires && ttl < options.refresh);
  if (needs_refill && options.lease.count() != 0) return std::nullopt;

  ++hits_;
  place.used = true;
  const bool not_modified = kept.found && kept.version == options.known_version;
  return GetReply{kept.found,   not_modified ? std::string() : kept.value,
                  kept.version, ttl,
                  kept.flags,   not_modified,
                  kept.stale};
}

NearShard::Ticket NearShard::Claim(std::string_view key) {
  const std::lock_guard lock(mutex_);
  if (const auto found = by_key_.find(key); found != by_key_.end()) return found->second->ticket;
  const auto place = places_.insert(places_.end(), {std::string(key), ++last_ticket_});
  by_key_.emplace(place->key, place);
  bytes_ += place->bytes();
  Evict();
  return last_ticket_;
}

void NearShard::Fill(std::string_view key, Ticket ticket, const GetReply& reply, Instant asked_at) {
  const std::lock_guard lock(mutex_);
  const auto place = Claimed(key, ticket);
  if (place == places_.end()) return;
  // One value may not push out more than half of the rest.
  if (reply.value.size() > max_bytes_ / 2) {
    Erase(place);
    return;
  }
  bytes_ -= place->bytes();
  place->reply.emplace(reply);
  place->expires_at = reply.ttl == kNoExpiry ? Instant::max() : asked_at + reply.ttl - kRounding;
  bytes_ += place->bytes();
  Evict();
}

void NearShard::Abandon(std::string_view key, Ticket ticket) {
  const std::lock_guard lock(mutex_);
  const auto place = Claimed(key, ticket);
  if (place != places_.end() && !place->reply) Erase(place);
}

void NearShard::Drop(std::string_view key) {
  const std::lock_guard lock(mutex_);
  if (const auto found = by_key_.find(key); found != by_key_.end()) Erase(found->second);
}

void NearShard::DropPrefix(std::string_view prefix) {
  const std::lock_guard lock(mutex_);
  for (auto place = places_.begin(); place != places_.end();) {
    place = place->key.starts_with(prefix) ? Erase(place) : std::next(place);
  }
}

void NearShard::AddTo(NearCacheStats& stats) const {
  const std::lock_guard lock(mutex_);
  stats.hits += hits_;
  stats.items += places_.size();
  stats.bytes += bytes_;
}

NearShard::Places::iterator NearShard::Claimed(std::string_view key, Ticket ticket) {
  const auto found = by_key_.find(key);
  return found != by_key_.end() && found->second->ticket == ticket ? found->second : places_.end();
}

NearShard::Places::iterator NearShard::Erase(Places::iterator place) {
  bytes_ -= place->bytes();
  by_key_.erase(place->key);
  return places_.erase(place);
}

void NearShard::Evict() {
  while (bytes_ > max_bytes_) {
    if (std::exchange(places_.front().used, false)) {
      places_.splice(places_.end(), places_, places_.begin());
    } else {
      Erase(places_.begin());
    }
  }
}

}  // namespace client_v1
}  // namespace lull
