#include "lull/client.h"

#include <algorithm>
#include <optional>
#include <stdexcept>

#include "client/connection.h"
#include "client/loads.h"
#include "client/messages.h"
#include "client/near_cache.h"
#include "client/typed_calls.h"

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

// The protocol cannot carry a negative duration. All other input is for the server to judge.
template <typename Reply>
void RefuseNegative(const std::string& name, const Callback<Reply>& done) {
  if (done) done(Error{ErrorCode::kInvalidArgument, name + " is negative"});
}

template <typename Reply, typename Stub, typename Request, typename Response>
std::unique_ptr<UnaryCall> OneShot(StubMethod<Stub, Request, Response> method, Access access,
                                   Request request, Callback<Reply> done) {
  return std::make_unique<OneShotCall<Reply, Stub, Request, Response>>(
      method, access, std::move(request), std::move(done));
}

template <typename Reply>
Callback<Reply> Ending(std::vector<NearCache::Hold> holds, Callback<Reply> done) {
  return [holds = std::move(holds), done = std::move(done)](Result<Reply> result) {
    for (const NearCache::Hold& hold : holds) hold.End();
    if (done) done(std::move(result));
  };
}

// These return `done`, having made sure that the near cache cannot hide a write from its client.

template <typename Reply>
Callback<Reply> Writing(NearCache* cache, std::string_view key, Callback<Reply> done) {
  return cache != nullptr ? Ending({cache->HoldKey(key)}, std::move(done)) : std::move(done);
}

template <typename Reply, typename Items, typename KeyOf>
Callback<Reply> WritingAll(NearCache* cache, const Items& items, KeyOf key_of,
                           Callback<Reply> done) {
  if (cache == nullptr) return done;
  std::vector<NearCache::Hold> holds;
  holds.reserve(items.size());
  for (const auto& item : items) holds.push_back(cache->HoldKey(std::invoke(key_of, item)));
  return Ending(std::move(holds), std::move(done));
}

template <typename Reply>
Callback<Reply> WritingPrefix(NearCache* cache, std::string_view prefix, Callback<Reply> done) {
  return cache != nullptr ? Ending({cache->HoldPrefix(prefix)}, std::move(done)) : std::move(done);
}

}  // namespace

Client::Client(std::string_view address, const ClientOptions& options)
    : near_cache_(Checked(options).near_cache.max_bytes > 0
                      ? std::make_unique<NearCache>(options.near_cache)
                      : nullptr),
      loads_(std::make_unique<Loads>(options.timeout)),
      // The stream may have led to a server that was draining, while the watch had its successor.
      connection_(std::make_unique<Connection>(address, options, [this] {
        if (near_cache_) near_cache_->DropPrefix("");
      })) {
  if (!near_cache_) return;
  const NearCacheOptions& near = options.near_cache;
  near_cache_watch_ =
      Watch({near.prefixes, near.max_staleness},
            [this](const Result<WatchReply>& reply) { near_cache_->Follow(reply); });
}

// Callbacks may use this object until Close returns.
Client::~Client() { connection_->Close(); }

WatchHandle Client::Watch(const WatchOptions& options, WatchCallback on_reply) {
  CheckWatch(options.prefixes, options.max_silence, "max_silence");
  WatchHandle handle;
  handle.subscription_ = std::make_shared<Subscription>(options, std::move(on_reply));
  connection_->Watch(handle.subscription_);
  return handle;
}

NearCacheStats Client::near_cache_stats() const {
  return near_cache_ ? near_cache_->stats() : NearCacheStats();
}

void Client::GetAsync(std::string_view key, Callback<GetReply> done, const GetOptions& options) {
  std::optional<GetReply> hit = near_cache_ ? near_cache_->Find(key, options) : std::nullopt;
  if (!hit || !connection_->CanSpare(hit->value.size()))
    return Fetch(key, std::move(done), options);
  connection_->Submit(std::make_unique<AnsweredCall>(std::move(*hit), std::move(done)),
                      options.timeout);
}

void Client::Fetch(std::string_view key, Callback<GetReply> done, const GetOptions& options) {
  if (options.lease < 0ms) return RefuseNegative("lease", done);
  if (options.refresh < 0ms) return RefuseNegative("refresh", done);
  if (near_cache_) done = near_cache_->Keeping(key, std::move(done));
  connection_->Submit(std::make_unique<GetCall>(EncodeGet(key, options), std::move(done)),
                      options.timeout);
}

void Client::SetAsync(std::string_view key, std::string_view value, Callback<SetReply> done,
                      const SetOptions& options) {
  if (options.ttl < 0ms) return RefuseNegative("ttl", done);
  done = Writing(near_cache_.get(), key, std::move(done));
  connection_->Submit(std::make_unique<SetCall>(EncodeSet(key, value, options), std::move(done)),
                      options.timeout);
}

void Client::DeleteAsync(std::string_view key, Callback<DeleteReply> done,
                         const DeleteOptions& options) {
  done = Writing(near_cache_.get(), key, std::move(done));
  connection_->Submit(std::make_unique<DeleteCall>(EncodeDelete(key, options), std::move(done)),
                      options.timeout);
}

void Client::TouchAsync(std::string_view key, milliseconds ttl, Callback<TouchReply> done,
                        const CallOptions& options) {
  if (ttl < 0ms) return RefuseNegative("ttl", done);
  done = Writing(near_cache_.get(), key, std::move(done));
  connection_->Submit(std::make_unique<TouchCall>(EncodeTouch(key, ttl), std::move(done)),
                      options.timeout);
}

void Client::IncrementAsync(std::string_view key, int64_t delta, Callback<IncrementReply> done,
                            const IncrementOptions& options) {
  if (options.ttl < 0ms) return RefuseNegative("ttl", done);
  done = Writing(near_cache_.get(), key, std::move(done));
  connection_->Submit(
      std::make_unique<IncrementCall>(EncodeIncrement(key, delta, options), std::move(done)),
      options.timeout);
}

void Client::InvalidateAsync(std::string_view key, Callback<InvalidateReply> done,
                             const InvalidateOptions& options) {
  if (options.ttl < 0ms) return RefuseNegative("ttl", done);
  done = Writing(near_cache_.get(), key, std::move(done));
  connection_->Submit(
      std::make_unique<InvalidateCall>(EncodeInvalidate(key, options), std::move(done)),
      options.timeout);
}

void Client::ReleaseLeaseAsync(std::string_view key, uint64_t lease_token,
                               Callback<ReleaseLeaseReply> done, const CallOptions& options) {
  connection_->Submit(
      std::make_unique<ReleaseLeaseCall>(EncodeReleaseLease(key, lease_token), std::move(done)),
      options.timeout);
}

void Client::BatchGetAsync(std::vector<std::string> keys, Callback<BatchGetReply> done,
                           const CallOptions& options) {
  connection_->Submit(
      std::make_unique<BatchGetCall>(EncodeBatchGet(std::move(keys)), std::move(done)),
      options.timeout);
}

void Client::BatchSetAsync(std::vector<BatchSetItem> items, Callback<BatchSetReply> done,
                           const CallOptions& options) {
  if (std::any_of(items.begin(), items.end(), [](const auto& item) { return item.ttl < 0ms; })) {
    return RefuseNegative("ttl", done);
  }
  done = WritingAll(near_cache_.get(), items, &BatchSetItem::key, std::move(done));
  connection_->Submit(OneShot(&v1::Cache::Stub::AsyncBatchSet, Access::kWrite,
                              EncodeBatchSet(std::move(items)), std::move(done)),
                      options.timeout);
}

void Client::BatchDeleteAsync(std::vector<std::string> keys, Callback<BatchDeleteReply> done,
                              const CallOptions& options) {
  done = WritingAll(near_cache_.get(), keys, std::identity(), std::move(done));
  connection_->Submit(OneShot(&v1::Cache::Stub::AsyncBatchDelete, Access::kWrite,
                              EncodeBatchDelete(std::move(keys)), std::move(done)),
                      options.timeout);
}

void Client::DeletePrefixAsync(std::string_view prefix, Callback<DeletePrefixReply> done,
                               const CallOptions& options) {
  done = WritingPrefix(near_cache_.get(), prefix, std::move(done));
  connection_->Submit(OneShot(&v1::Cache::Stub::AsyncDeletePrefix, Access::kWrite,
                              EncodeDeletePrefix(prefix), std::move(done)),
                      options.timeout);
}

void Client::ScanAsync(Callback<ScanReply> done, const ScanOptions& options) {
  connection_->Submit(
      OneShot(&v1::Cache::Stub::AsyncScan, Access::kRead, EncodeScan(options), std::move(done)),
      options.timeout);
}

void Client::StatsAsync(Callback<StatsReply> done, const CallOptions& options) {
  connection_->Submit(
      OneShot(&v1::Admin::Stub::AsyncStats, Access::kRead, v1::StatsRequest(), std::move(done)),
      options.timeout);
}

void Client::HotKeysAsync(Callback<HotKeysReply> done, const HotKeysOptions& options) {
  connection_->Submit(OneShot(&v1::Admin::Stub::AsyncHotKeys, Access::kRead, EncodeHotKeys(options),
                              std::move(done)),
                      options.timeout);
}

void Client::FlushAsync(Callback<FlushReply> done, const CallOptions& options) {
  done = WritingPrefix(near_cache_.get(), "", std::move(done));
  connection_->Submit(
      OneShot(&v1::Admin::Stub::AsyncFlush, Access::kWrite, v1::FlushRequest(), std::move(done)),
      options.timeout);
}

}  // namespace client_v1
}  // namespace lull
