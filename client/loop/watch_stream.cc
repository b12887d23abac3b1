#include "client/loop/watch_stream.h"

#include <algorithm>

#include "client/calls/errors.h"
#include "client/calls/messages.h"

namespace lull {
inline namespace client_v1 {
namespace {

constexpr std::chrono::milliseconds kLongestPause{1000};
// Keeps a wild reply from overflowing a time.
constexpr std::chrono::milliseconds kLongestStream = std::chrono::years(100);
// So that a heartbeat or two may be late.
constexpr int kHeartbeatsPerSilence = 4;

}  // namespace

WatchHandle::~WatchHandle() {
  for (const auto& subscription : subscriptions_) subscription->Cancel();
}

void Subscription::Tell(Result<WatchReply> result) {
  const std::lock_guard lock(mutex_);
  const std::shared_ptr<const WatchCallback> callback = on_reply_;
  if (callback && *callback) (*callback)(std::move(result));
}

void Subscription::Cancel() {
  std::shared_ptr<const WatchCallback> callback;  // destroyed after the lock is given up
  const std::lock_guard lock(mutex_);
  callback.swap(on_reply_);
  if (!cancelled_.exchange(true)) on_cancel_();
}

std::optional<Clock::time_point> WatchStream::Advance(Clock::time_point now) {
  if (subscription_->cancelled()) {
    Cancel();  // which waits for the thread that is telling the loop so
    return std::nullopt;
  }
  if (now < due_) return due_;
  stream_ ? OnEnd({Error{ErrorCode::kDeadlineExceeded, "the watch has fallen silent"}}) : Open();
  return due_;
}

void WatchStream::Open() {
  const WatchOptions& options = subscription_->options();
  v1::WatchRequest request;
  for (const std::string& prefix : options.prefixes) request.add_prefixes(prefix);
  request.set_heartbeat_ms(options.max_silence.count() / kHeartbeatsPerSilence);

  origin_ = Clock::now();
  answered_ = false;
  due_ = origin_ + options.max_silence;
  // It does not wait for the server: its owner is to hear of an outage at once.
  stream_ = channel_.Open({"/lull.v1.Cache/Watch", request.SerializeAsString()}, *this);
}

bool WatchStream::OnMessage(std::string_view message) {
  v1::WatchResponse response;
  if (!Parse(message, response)) return false;
  WatchReply reply = Decode(response);
  if (!std::exchange(answered_, true)) reply.lost = true;
  // A server's clock that runs fast must not build up a lead, behind which a delay could hide.
  const std::chrono::milliseconds elapsed(
      std::min<uint64_t>(response.as_of_ms(), kLongestStream.count()));
  origin_ = std::min(origin_, Clock::now() - elapsed);
  reply.as_of = origin_ + elapsed;
  due_ = reply.as_of + subscription_->options().max_silence;
  pause_ = kFirstPause;
  Tell(std::move(reply));
  return true;
}

void WatchStream::OnEnd(RpcStatus status) {
  stream_.reset();
  due_ = Clock::now() + std::exchange(pause_, std::min(2 * pause_, kLongestPause));
  Tell(status.error.value_or(StreamEnded()));
}

void WatchStream::Tell(Result<WatchReply> result) {
  auto hear = std::bind_front(&Subscription::Tell, subscription_);
  courier_.Tell(Courier::Audience::kUser, hear, std::move(result));
}

}  // namespace client_v1
}  // namespace lull
