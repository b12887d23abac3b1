#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "client/calls/call.h"
#include "client/transport/transport.h"

namespace lull {
inline namespace client_v1 {

// What a WatchHandle and the event loop share. Thread-safe.
class Subscription {
 public:
  // `on_cancel` is not called once the watch is over.
  Subscription(WatchOptions options, WatchCallback on_reply, std::function<void()> on_cancel)
      : options_(std::move(options)),
        on_reply_(std::make_shared<WatchCallback>(std::move(on_reply))),
        on_cancel_(std::move(on_cancel)) {}

  const WatchOptions& options() const { return options_; }
  bool cancelled() const { return cancelled_; }

  void Tell(Result<WatchReply> result);
  // It waits for a callback that is running on another thread, and destroys it.
  void Cancel();

 private:
  const WatchOptions options_;

  std::recursive_mutex mutex_;                     // held during the callback, which may cancel
  std::shared_ptr<const WatchCallback> on_reply_;  // shared with a call of it that is running
  const std::function<void()> on_cancel_;
  std::atomic<bool> cancelled_ = false;
};

// Keeps one Watch stream open for a subscription, and opens another when that one ends or falls
// behind. It is for turns of the event loop alone.
class WatchStream final : private Rpc::Listener {
 public:
  WatchStream(Channel& channel, Courier& courier, std::shared_ptr<Subscription> subscription)
      : channel_(channel), courier_(courier), subscription_(std::move(subscription)) {}

  // Call it after every activity, and at the time that it returns. Nothing means that the watch is
  // over and may be destroyed.
  std::optional<Clock::time_point> Advance(Clock::time_point now);
  void Cancel() { subscription_->Cancel(); }

 private:
  static constexpr std::chrono::milliseconds kFirstPause{20};

  void Open();
  bool OnMessage(std::string_view message) override;
  void OnEnd(RpcStatus status) override;
  void Tell(Result<WatchReply> result);

  Channel& channel_;
  Courier& courier_;
  const std::shared_ptr<Subscription> subscription_;

  std::unique_ptr<Rpc> stream_;
  // No later than the server had the request, so adding its as_of_ms errs on the early side.
  Clock::time_point origin_;
  bool answered_ = false;
  Clock::time_point due_;  // to give up the stream, or else to open one
  std::chrono::milliseconds pause_ = kFirstPause;
};

}  // namespace client_v1
}  // namespace lull
