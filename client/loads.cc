#include "client/loads.h"

#include <algorithm>

#include "client/calls/errors.h"
#include "client/calls/limits.h"

namespace lull {
inline namespace client_v1 {
namespace {

using std::chrono::milliseconds;

constexpr milliseconds kFirstPoll{1};
constexpr milliseconds kLongestPoll{50};

LoadReply FromCache(GetReply&& got) {
  return {.value = std::move(got.value), .flags = got.flags, .stale = got.stale};
}

}  // namespace

// One caller's way to a value.
class Loads::Attempt {
 public:
  Attempt(Loads& loads, const Request& request)
      : loads_(loads),
        request_(request),
        options_(request.options),
        deadline_(Clock::now() + std::min(options_.max_wait, kLongestTimeout)) {}

  Result<LoadReply> Run() {
    Result<GetReply> got = Ask(options_.timeout);
    for (;;) {
      if (!got.ok() && !(options_.load_without_server && IsOutage(got.error()))) return got.error();
      if (got.ok() && got->lease == Lease::kWon) return Refill(std::move(got).value());
      if (got.ok() && got->found) return FromCache(std::move(got).value());
      if (auto result = AwaitLoad(got)) return std::move(*result);
    }
  }

 private:
  // Waits with the other callers. If that gives no result, `got` is the server's latest answer.
  std::optional<Result<LoadReply>> AwaitLoad(Result<GetReply>& got) {
    const Name name(request_.key, got.ok() ? got->lease_token : 0);
    const auto [wait, first] = loads_.Join(name);
    if (first && name.second == 0) return Load(name);
    const bool has_news = first && Poll(name, *wait, got);
    if (has_news && got.ok()) return std::nullopt;
    if (loads_.Await(*wait, deadline_) && MayShare(name, *wait)) return wait->result;
    if (!has_news && Clock::now() < deadline_) got = AskAgain();
    if (Clock::now() < deadline_ || Settles(got)) return std::nullopt;
    return Error{ErrorCode::kDeadlineExceeded, "another caller is still loading the value"};
  }

  static bool Settles(const Result<GetReply>& got) {
    return got.ok() && (got->found || got->lease == Lease::kWon);
  }

  // Without a lease, nothing shows that a load which began before this call is not out of date.
  bool MayShare(const Name& name, const Wait& wait) const {
    return wait.result && (name.second != 0 || wait.begun_at >= started_at_);
  }

  Result<GetReply> Ask(Timeout timeout) const {
    return request_.client.Get(request_.key,
                               {.lease = options_.lease,
                                .refresh = options_.refresh.value_or(request_.ttl / 10),
                                .timeout = timeout});
  }

  Result<GetReply> AskAgain() const {
    const auto left = std::chrono::ceil<milliseconds>(deadline_ - Clock::now());
    return Ask(std::min(left, options_.timeout.value_or(loads_.default_timeout_)));
  }

  // Ends the wait, if nobody else does. True if `got` has news from the server.
  bool Poll(const Name& name, Wait& wait, Result<GetReply>& got) const {
    for (milliseconds pause = kFirstPoll; Clock::now() < deadline_;
         pause = std::min(2 * pause, kLongestPoll)) {
      if (loads_.Await(wait, std::min(Clock::now() + pause, deadline_))) return false;
      got = AskAgain();
      if (got.ok() && got->found) {
        loads_.End(name, FromCache(GetReply(got.value())));
        return true;
      }
      if (!got.ok() || got->lease_token != name.second || got->lease == Lease::kWon) {
        loads_.End(name, std::nullopt);
        return true;
      }
    }
    loads_.End(name, std::nullopt);
    return false;
  }

  Result<LoadReply> Refill(GetReply&& old) const {
    Result<LoadReply> result = Load({std::string(request_.key), old.lease_token});
    // A refresh that fails ahead of time leaves a value that is still good.
    const bool still_good = old.found && !old.stale && Clock::now() < started_at_ + old.ttl;
    return !result.ok() && still_good ? FromCache(std::move(old)) : std::move(result);
  }

  Result<LoadReply> Load(const Name& name) const {
    Result<Loaded> value = RunLoader(name);
    if (!value.ok()) {
      GiveUp(name, value.error());
      return value.error();
    }
    std::optional<Error> store_error =
        value->store ? Store(name.second, value.value()) : std::nullopt;
    LoadReply reply{.value = std::move(value->value),
                    .flags = value->flags,
                    .store_error = std::move(store_error)};
    loads_.End(name, reply);
    if (!value->store || (reply.store_error && reply.store_error->code != ErrorCode::kAborted))
      Release(name.second);
    reply.loaded = true;
    return reply;
  }

  Result<Loaded> RunLoader(const Name& name) const {
    try {
      return request_.loader();
    } catch (...) {
      GiveUp(name, {ErrorCode::kAborted, "another caller's loader threw an exception"});
      throw;
    }
  }

  std::optional<Error> Store(uint64_t token, const Loaded& loaded) const {
    if (token == 0)
      return Error{ErrorCode::kUnavailable, "the server could not be reached, or is full"};
    const Result<SetReply> set = request_.client.Set(request_.key, loaded.value,
                                                     {.ttl = loaded.ttl.value_or(request_.ttl),
                                                      .flags = loaded.flags,
                                                      .condition = IfVersion{token},
                                                      .timeout = options_.timeout});
    if (set.ok() && set->stored) return std::nullopt;
    if (set.ok()) return Error{ErrorCode::kAborted, "the key was changed, or the lease expired"};
    return set.error();
  }

  // This client's callers hear first, or one of them could win the lease and fail all over again.
  void GiveUp(const Name& name, const Error& error) const {
    loads_.End(name, error);
    Release(name.second);
  }

  // It is not waited for: later calls from this thread follow it, and if it fails the lease lapses.
  void Release(uint64_t token) const {
    if (token != 0) request_.client.ReleaseLeaseAsync(request_.key, token, {}, {options_.timeout});
  }

  Loads& loads_;
  const Request& request_;
  const LoadOptions& options_;
  const Clock::time_point started_at_ = Clock::now();
  const Clock::time_point deadline_;
};

Result<LoadReply> Loads::Run(const Request& request) {
  if (request.ttl.count() < 0) return Negative("ttl");
  if (request.options.lease.count() <= 0) {
    return Error{ErrorCode::kInvalidArgument, "lease must be positive"};
  }
  if (!request.loader) return Error{ErrorCode::kInvalidArgument, "loader is empty"};
  return Attempt(*this, request).Run();
}

std::pair<std::shared_ptr<Loads::Wait>, bool> Loads::Join(const Name& name) {
  const std::lock_guard lock(mutex_);
  const auto [place, first] = waits_.try_emplace(name);
  if (first) place->second = std::make_shared<Wait>();
  return {place->second, first};
}

bool Loads::Await(Wait& wait, Clock::time_point deadline) {
  std::unique_lock lock(mutex_);
  return wait.signal.wait_until(lock, deadline, [&wait] { return wait.ended; });
}

void Loads::End(const Name& name, std::optional<Result<LoadReply>> result) {
  const std::lock_guard lock(mutex_);
  const auto node = waits_.extract(name);
  if (node.empty()) return;
  Wait& wait = *node.mapped();
  wait.ended = true;
  wait.result = std::move(result);
  wait.signal.notify_all();
}

}  // namespace client_v1
}  // namespace lull
