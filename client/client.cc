#include "lull/client.h"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <stdexcept>

#include "client/connection.h"
#include "client/messages.h"
#include "client/typed_calls.h"

namespace lull {
inline namespace client_v1 {
namespace {

using namespace std::chrono_literals;
using std::chrono::milliseconds;

const ClientOptions& Checked(const ClientOptions& options) {
  const auto require = [](bool holds, const char* rule) {
    if (!holds) throw std::invalid_argument(rule);
  };
  require(options.timeout > 0ms, "timeout must be positive");
  require(options.max_reconnect_backoff >= 100ms && options.max_reconnect_backoff <= 1h,
          "max_reconnect_backoff must be from 100 ms to 1 hour");
  require(options.max_pending_calls > 0, "max_pending_calls must be positive");
  require(options.max_pending_bytes > 0, "max_pending_bytes must be positive");
  return options;
}

// The protocol cannot carry a negative time to live. All other input is for the server to judge.
template <typename Reply>
void RefuseNegativeTtl(const Callback<Reply>& done) {
  if (done) done(Error{ErrorCode::kInvalidArgument, "ttl is negative"});
}

template <typename Reply, typename Stub, typename Request, typename Response>
std::unique_ptr<UnaryCall> OneShot(StubMethod<Stub, Request, Response> method, Access access,
                                   Request request, Callback<Reply> done) {
  return std::make_unique<OneShotCall<Reply, Stub, Request, Response>>(
      method, access, std::move(request), std::move(done));
}

// Calls `begin` with a callback, and blocks until that has run.
template <typename Reply, typename Begin>
Result<Reply> Await(const Connection& connection, Begin begin) {
  if (connection.OnOwnThread()) {
    return Error{ErrorCode::kFailedPrecondition, "a blocking call in a callback would deadlock"};
  }
  struct {
    std::mutex mutex;
    std::condition_variable ended;
    std::optional<Result<Reply>> result;
  } state;
  begin([&state](Result<Reply> result) {
    const std::lock_guard lock(state.mutex);
    state.result.emplace(std::move(result));
    state.ended.notify_one();  // under the lock, since the waiter destroys `state`
  });
  std::unique_lock lock(state.mutex);
  state.ended.wait(lock, [&state] { return state.result.has_value(); });
  return std::move(*state.result);
}

}  // namespace

Client::Client(std::string_view address, const ClientOptions& options)
    : connection_(std::make_unique<Connection>(address, Checked(options))) {}

// Callbacks may use this object until Close returns.
Client::~Client() { connection_->Close(); }

void Client::GetAsync(std::string_view key, Callback<GetReply> done, const GetOptions& options) {
  connection_->Submit(std::make_unique<GetCall>(EncodeGet(key), std::move(done)), options.timeout);
}

void Client::SetAsync(std::string_view key, std::string_view value, Callback<SetReply> done,
                      const SetOptions& options) {
  if (options.ttl < 0ms) return RefuseNegativeTtl(done);
  connection_->Submit(std::make_unique<SetCall>(EncodeSet(key, value, options), std::move(done)),
                      options.timeout);
}

void Client::DeleteAsync(std::string_view key, Callback<DeleteReply> done,
                         const DeleteOptions& options) {
  connection_->Submit(std::make_unique<DeleteCall>(EncodeDelete(key, options), std::move(done)),
                      options.timeout);
}

void Client::TouchAsync(std::string_view key, milliseconds ttl, Callback<TouchReply> done,
                        const CallOptions& options) {
  if (ttl < 0ms) return RefuseNegativeTtl(done);
  connection_->Submit(std::make_unique<TouchCall>(EncodeTouch(key, ttl), std::move(done)),
                      options.timeout);
}

void Client::IncrementAsync(std::string_view key, int64_t delta, Callback<IncrementReply> done,
                            const IncrementOptions& options) {
  if (options.ttl < 0ms) return RefuseNegativeTtl(done);
  connection_->Submit(
      std::make_unique<IncrementCall>(EncodeIncrement(key, delta, options), std::move(done)),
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
    return RefuseNegativeTtl(done);
  }
  connection_->Submit(OneShot(&v1::Cache::Stub::AsyncBatchSet, Access::kWrite,
                              EncodeBatchSet(std::move(items)), std::move(done)),
                      options.timeout);
}

void Client::BatchDeleteAsync(std::vector<std::string> keys, Callback<BatchDeleteReply> done,
                              const CallOptions& options) {
  connection_->Submit(OneShot(&v1::Cache::Stub::AsyncBatchDelete, Access::kWrite,
                              EncodeBatchDelete(std::move(keys)), std::move(done)),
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

void Client::FlushAsync(Callback<FlushReply> done, const CallOptions& options) {
  connection_->Submit(
      OneShot(&v1::Admin::Stub::AsyncFlush, Access::kWrite, v1::FlushRequest(), std::move(done)),
      options.timeout);
}

Result<GetReply> Client::Get(std::string_view key, const GetOptions& options) {
  return Await<GetReply>(*connection_, [&](auto done) { GetAsync(key, done, options); });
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

Result<ScanReply> Client::Scan(const ScanOptions& options) {
  return Await<ScanReply>(*connection_, [&](auto done) { ScanAsync(done, options); });
}

Result<StatsReply> Client::Stats(const CallOptions& options) {
  return Await<StatsReply>(*connection_, [&](auto done) { StatsAsync(done, options); });
}

Result<FlushReply> Client::Flush(const CallOptions& options) {
  return Await<FlushReply>(*connection_, [&](auto done) { FlushAsync(done, options); });
}

}  // namespace client_v1
}  // namespace lull
