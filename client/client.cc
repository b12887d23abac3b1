// The Client itself, and its calls about one key.

#include "lull/client.h"

#include <algorithm>
#include <optional>
#include <stdexcept>

#include "client/calls/operations.h"
#include "client/fleet/merge.h"
#include "client/loads.h"
#include "client/loop/typed_calls.h"
#include "client/route.h"

namespace lull {
inline namespace client_v1 {
namespace {

using namespace std::chrono_literals;
using std::chrono::milliseconds;

void Require(bool holds, const std::string& rule) {
  if (!holds) throw std::invalid_argument(rule);
}

// A watch never gives up, so what the server would refuse must not get that far.
void CheckWatch(const std::vector<std::string>& prefixes, milliseconds bound,
                const std::string& bound_name) {
  const auto too_long = [](const std::string& prefix) { return prefix.size() > kMaxKeyBytes; };
  Require(prefixes.size() <= 256 && std::ranges::none_of(prefixes, too_long),
          "there may be up to 256 prefixes, of up to 4096 bytes each");
  Require(bound >= 100ms && bound <= 1h, bound_name + " must be from 100 ms to 1 hour");
}

const ClientOptions& Checked(const ClientOptions& options) {
  Require(options.timeout > 0ms, "timeout must be positive");
  Require(options.max_reconnect_backoff >= 100ms && options.max_reconnect_backoff <= 1h,
          "max_reconnect_backoff must be from 100 ms to 1 hour");
  Require(options.max_pending_calls > 0, "max_pending_calls must be positive");
  Require(options.max_pending_bytes > 0, "max_pending_bytes must be positive");
  CheckWatch(options.near_cache.prefixes, options.near_cache.max_staleness, "max_staleness");
  return options;
}

}  // namespace

Client::Client(std::string_view address, const ClientOptions& options)
    : Client(address, options, nullptr) {}

Client::Client(std::string_view address, const ClientOptions& options, EventLoop* host)
    : placement_(std::make_unique<Placement>(address, Checked(options))),
      loads_(std::make_unique<Loads>(options.timeout)) {
  // Each node has a near cache of its own, so that an outage empties only that one.
  NearCacheOptions near = options.near_cache;
  near.max_bytes /= placement_->size();
  while (options.near_cache.max_bytes > 0 && near_caches_.size() < placement_->size()) {
    near_caches_.push_back(std::make_unique<NearCache>(near));
  }
  // The stream may have led to a server that was draining, while the watch had its successor.
  connection_ = std::make_unique<Connection>(*placement_, options, host, [this](size_t node) {
    if (!near_caches_.empty()) near_caches_[node]->DropPrefix("");
  });
  for (size_t node = 0; node < near_caches_.size(); ++node) {
    const auto follow = [&cache = *near_caches_[node]](const Result<WatchReply>& reply) {
      cache.Follow(reply);
    };
    near_cache_watch_.subscriptions_.push_back(
        connection_->Watch(node, {near.prefixes, near.max_staleness}, follow));
  }
}

// Callbacks may use this object until Close returns.
Client::~Client() { connection_->Close(); }

Route Client::RouteTo(size_t node) const {
  return {*connection_, node, near_caches_.empty() ? nullptr : near_caches_[node].get()};
}

Route Client::RouteFor(std::string_view key) const { return RouteTo(placement_->NodeOf(key)); }

const std::string& Client::NodeOf(std::string_view key) const {
  return placement_->nodes()[placement_->NodeOf(key)].label;
}

WatchHandle Client::Watch(const WatchOptions& options, WatchCallback on_reply) {
  CheckWatch(options.prefixes, options.max_silence, "max_silence");
  WatchHandle handle;
  for (WatchCallback& on_node_reply : MergeWatches(placement_->nodes(), std::move(on_reply))) {
    const size_t node = handle.subscriptions_.size();
    handle.subscriptions_.push_back(connection_->Watch(node, options, std::move(on_node_reply)));
  }
  return handle;
}

NearCacheStats Client::near_cache_stats() const {
  NearCacheStats stats;
  for (const auto& cache : near_caches_) cache->AddTo(stats);
  return stats;
}

void Client::GetAsync(std::string_view key, Callback<GetReply> done, const GetOptions& options) {
  const Route route = RouteFor(key);
  std::optional<GetReply> hit =
      route.cache != nullptr ? route.cache->Find(key, options) : std::nullopt;
  if (!hit || !connection_->CanSpare(route.node, hit->value.size())) {
    return route.Fetch(key, std::move(done), options);
  }
  route.Submit(std::make_unique<AnsweredCall>(std::move(*hit), std::move(done)), options.timeout);
}

void Route::Fetch(std::string_view key, Callback<GetReply> done, const GetOptions& options) const {
  if (options.lease < 0ms) return RefuseNegative("lease", done);
  if (options.refresh < 0ms) return RefuseNegative("refresh", done);
  if (cache != nullptr) done = cache->Keeping(key, std::move(done));
  Submit(std::make_unique<GetCall>(EncodeGet(key, options), std::move(done)), options.timeout);
}

void Client::SetAsync(std::string_view key, std::string_view value, Callback<SetReply> done,
                      const SetOptions& options) {
  if (options.ttl < 0ms) return RefuseNegative("ttl", done);
  const Route route = RouteFor(key);
  done = route.Writing(key, std::move(done));
  route.Submit(std::make_unique<SetCall>(EncodeSet(key, value, options), std::move(done)),
               options.timeout);
}

void Client::DeleteAsync(std::string_view key, Callback<DeleteReply> done,
                         const DeleteOptions& options) {
  const Route route = RouteFor(key);
  done = route.Writing(key, std::move(done));
  route.Submit(std::make_unique<DeleteCall>(EncodeDelete(key, options), std::move(done)),
               options.timeout);
}

void Client::TouchAsync(std::string_view key, milliseconds ttl, Callback<TouchReply> done,
                        const CallOptions& options) {
  if (ttl < 0ms) return RefuseNegative("ttl", done);
  const Route route = RouteFor(key);
  done = route.Writing(key, std::move(done));
  route.Submit(std::make_unique<TouchCall>(EncodeTouch(key, ttl), std::move(done)),
               options.timeout);
}

void Client::IncrementAsync(std::string_view key, int64_t delta, Callback<IncrementReply> done,
                            const IncrementOptions& options) {
  if (options.ttl < 0ms) return RefuseNegative("ttl", done);
  const Route route = RouteFor(key);
  done = route.Writing(key, std::move(done));
  route.Submit(
      std::make_unique<IncrementCall>(EncodeIncrement(key, delta, options), std::move(done)),
      options.timeout);
}

void Client::InvalidateAsync(std::string_view key, Callback<InvalidateReply> done,
                             const InvalidateOptions& options) {
  if (options.ttl < 0ms) return RefuseNegative("ttl", done);
  const Route route = RouteFor(key);
  done = route.Writing(key, std::move(done));
  route.Submit(std::make_unique<InvalidateCall>(EncodeInvalidate(key, options), std::move(done)),
               options.timeout);
}

void Client::ReleaseLeaseAsync(std::string_view key, uint64_t lease_token,
                               Callback<ReleaseLeaseReply> done, const CallOptions& options) {
  RouteFor(key).Submit(
      std::make_unique<ReleaseLeaseCall>(EncodeReleaseLease(key, lease_token), std::move(done)),
      options.timeout);
}

}  // namespace client_v1
}  // namespace lull
