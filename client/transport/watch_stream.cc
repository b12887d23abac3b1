#include "client/transport/watch_stream.h"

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

void Subscription::Cancel() {
  std::shared_ptr<const WatchCallback> callback;  // destroyed after the lock is given up
  const std::lock_guard lock(mutex_);
  callback.swap(on_reply_);
  if (!cancelled_.exchange(true) && context_ != nullptr) context_->TryCancel();
}

std::optional<Clock::time_point> WatchStream::Advance() {
  if (!stream_ && subscription_->cancelled_) return std::nullopt;
  if (Clock::now() < due_) return due_;
  if (!stream_) {
    Open();
  } else {
    stream_->given_up = true;
    stream_->context.TryCancel();
    due_ = Clock::time_point::max();
  }
  return due_;
}

void WatchStream::Open() {
  const WatchOptions& options = subscription_->options_;
  v1::WatchRequest request;
  for (const std::string& prefix : options.prefixes) request.add_prefixes(prefix);
  request.set_heartbeat_ms(options.max_silence.count() / kHeartbeatsPerSilence);

  stream_ = std::make_unique<Stream>();
  due_ = stream_->origin + options.max_silence;
  stubs_.Prepare(stream_->context);
  stream_->context.set_wait_for_ready(false);  // its owner is to hear of an outage at once
  stream_->rpc = stubs_.cache->PrepareAsyncWatch(&stream_->context, request, &queue_);
  stream_->rpc->StartCall(&on_opened_);

  const std::lock_guard lock(subscription_->mutex_);
  subscription_->context_ = &stream_->context;
  if (subscription_->cancelled_) stream_->context.TryCancel();
}

void WatchStream::ReadOrFinish(bool ok) {
  if (ok) {
    stream_->rpc->Read(&stream_->response, &on_read_);
  } else {
    stream_->rpc->Finish(&stream_->status, &on_finished_);
  }
}

void WatchStream::OnRead(bool ok) {
  if (ok && !stream_->given_up) {
    WatchReply reply = Decode(stream_->response);
    if (!std::exchange(stream_->answered, true)) reply.lost = true;
    // A server's clock that runs fast must not build up a lead, behind which a delay could hide.
    const std::chrono::milliseconds elapsed(
        std::min<uint64_t>(stream_->response.as_of_ms(), kLongestStream.count()));
    stream_->origin = std::min(stream_->origin, Clock::now() - elapsed);
    reply.as_of = stream_->origin + elapsed;
    due_ = reply.as_of + subscription_->options_.max_silence;
    pause_ = kFirstPause;
    Tell(std::move(reply));
  }
  ReadOrFinish(ok);
}

void WatchStream::OnFinished() {
  Error error = stream_->status.ok() ? StreamEnded() : ToError(stream_->status);
  if (stream_->given_up) error = {ErrorCode::kDeadlineExceeded, "the watch has fallen silent"};
  {
    const std::lock_guard lock(subscription_->mutex_);
    subscription_->context_ = nullptr;
  }
  stream_.reset();
  due_ = Clock::now() + std::exchange(pause_, std::min(2 * pause_, kLongestPause));
  Tell(std::move(error));
}

void WatchStream::Tell(Result<WatchReply> result) {
  const std::lock_guard lock(subscription_->mutex_);
  const std::shared_ptr<const WatchCallback> callback = subscription_->on_reply_;
  if (callback && *callback) (*callback)(std::move(result));
}

}  // namespace client_v1
}  // namespace lull
