// The Client's blocking calls, which wait for their asynchronous twins.

#include <optional>

#include "client/calls/errors.h"
#include "client/loads.h"
#include "client/route.h"
#include "lull/client.h"

namespace lull {
inline namespace client_v1 {
namespace {

using std::chrono::milliseconds;

// Calls `begin` with a callback, and blocks until that has run.
template <typename Reply, typename Begin>
Result<Reply> Await(const Connection& connection, Begin begin) {
  if (connection.loop().OnOwnThread()) return BlockingInCallback();
  std::optional<Result<Reply>> result;
  EventLoop::BlockingCall call(connection.loop());
  begin([&](Result<Reply> outcome) {
    result.emplace(std::move(outcome));
    call.End();
  });
  call.Await();
  return std::move(*result);
}

}  // namespace

Result<GetReply> Client::Get(std::string_view key, const GetOptions& options) {
  const Route route = RouteFor(key);
  // On the client's own thread it is refused, hit or miss.
  if (route.cache != nullptr && !connection_->loop().OnOwnThread()) {
    if (std::optional<GetReply> hit = route.cache->Find(key, options)) return std::move(*hit);
  }
  return Await<GetReply>(*connection_, [&](auto done) { route.Fetch(key, done, options); });
}

Result<LoadReply> Client::GetOrLoad(std::string_view key, milliseconds ttl, const Loader& loader,
                                    const LoadOptions& options) {
  return loads_->Run({*this, key, ttl, loader, options});
}

Result<SetReply> Client::Set(std::string_view key, std::string_view value,
                             const SetOptions& options) {
  return Await<SetReply>(*connection_, [&](auto done) { SetAsync(key, value, done, options); });
}

Result<DeleteReply> Client::Delete(std::string_view key, const DeleteOptions& options) {
  return Await<DeleteReply>(*connection_, [&](auto done) { DeleteAsync(key, done, options); });
}

Result<TouchReply> Client::Touch(std::string_view key, milliseconds ttl,
                                 const CallOptions& options) {
  return Await<TouchReply>(*connection_, [&](auto done) { TouchAsync(key, ttl, done, options); });
}

Result<IncrementReply> Client::Increment(std::string_view key, int64_t delta,
                                         const IncrementOptions& options) {
  return Await<IncrementReply>(*connection_,
                               [&](auto done) { IncrementAsync(key, delta, done, options); });
}

Result<InvalidateReply> Client::Invalidate(std::string_view key, const InvalidateOptions& options) {
  return Await<InvalidateReply>(*connection_,
                                [&](auto done) { InvalidateAsync(key, done, options); });
}

Result<ReleaseLeaseReply> Client::ReleaseLease(std::string_view key, uint64_t lease_token,
                                               const CallOptions& options) {
  return Await<ReleaseLeaseReply>(
      *connection_, [&](auto done) { ReleaseLeaseAsync(key, lease_token, done, options); });
}

Result<BatchGetReply> Client::BatchGet(std::vector<std::string> keys, const CallOptions& options) {
  return Await<BatchGetReply>(*connection_,
                              [&](auto done) { BatchGetAsync(std::move(keys), done, options); });
}

Result<BatchSetReply> Client::BatchSet(std::vector<BatchSetItem> items,
                                       const CallOptions& options) {
  return Await<BatchSetReply>(*connection_,
                              [&](auto done) { BatchSetAsync(std::move(items), done, options); });
}

Result<BatchDeleteReply> Client::BatchDelete(std::vector<std::string> keys,
                                             const CallOptions& options) {
  return Await<BatchDeleteReply>(
      *connection_, [&](auto done) { BatchDeleteAsync(std::move(keys), done, options); });
}

Result<DeletePrefixReply> Client::DeletePrefix(std::string_view prefix,
                                               const CallOptions& options) {
  return Await<DeletePrefixReply>(*connection_,
                                  [&](auto done) { DeletePrefixAsync(prefix, done, options); });
}

Result<ScanReply> Client::Scan(const ScanOptions& options) {
  return Await<ScanReply>(*connection_, [&](auto done) { ScanAsync(done, options); });
}

Result<StatsReply> Client::Stats(const CallOptions& options) {
  return Await<StatsReply>(*connection_, [&](auto done) { StatsAsync(done, options); });
}

Result<HotKeysReply> Client::HotKeys(const HotKeysOptions& options) {
  return Await<HotKeysReply>(*connection_, [&](auto done) { HotKeysAsync(done, options); });
}

Result<FlushReply> Client::Flush(const CallOptions& options) {
  return Await<FlushReply>(*connection_, [&](auto done) { FlushAsync(done, options); });
}

}  // namespace client_v1
}  // namespace lull
