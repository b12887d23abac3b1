#pragma once

#include <atomic>
#include <chrono>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "client/calls/call.h"
#include "client/transport/channel.h"

namespace lull {
inline namespace client_v1 {

// What a WatchHandle and the connection's thread share.
class Subscription {
 public:
  Subscription(WatchOptions options, WatchCallback on_reply)
      : options_(std::move(options)),
        on_reply_(std::make_shared<WatchCallback>(std::move(on_reply))) {}

  // For any thread. It waits for a callback that is running on another, and destroys it.
  void Cancel();

 private:
  friend class WatchStream;

  const WatchOptions options_;

  std::recursive_mutex mutex_;                     // held during the callback, which may cancel
  std::shared_ptr<const WatchCallback> on_reply_;  // shared with a call of it that is running
  std::atomic<bool> cancelled_ = false;
  grpc::ClientContext* context_ = nullptr;  // of the stream that is open
};

// Keeps one Watch stream open for a subscription, and opens another when that one ends or falls
// behind. Only the connection's thread may use it.
class WatchStream {
 public:
  WatchStream(Stubs& stubs, grpc::CompletionQueue& queue,
              std::shared_ptr<Subscription> subscription)
      : stubs_(stubs), queue_(queue), subscription_(std::move(subscription)) {}

  // Call it after every completion, and at the time that it returns. Nothing means that the watch
  // is over and may be destroyed.
  std::optional<Clock::time_point> Advance();
  void Cancel() { subscription_->Cancel(); }

 private:
  static constexpr std::chrono::milliseconds kFirstPause{20};

  struct Stream {
    grpc::ClientContext context;
    std::unique_ptr<grpc::ClientAsyncReader<v1::WatchResponse>> rpc;
    v1::WatchResponse response;
    grpc::Status status;
    // No later than the server had the request, so adding its as_of_ms errs on the early side.
    Clock::time_point origin = Clock::now();
    bool answered = false;
    bool given_up = false;
  };

  void Open();
  void ReadOrFinish(bool ok);
  void OnRead(bool ok);
  void OnFinished();
  void Tell(Result<WatchReply> result);

  Stubs& stubs_;
  grpc::CompletionQueue& queue_;
  const std::shared_ptr<Subscription> subscription_;

  std::unique_ptr<Stream> stream_;
  Clock::time_point due_;  // to give up the stream, or else to open one
  std::chrono::milliseconds pause_ = kFirstPause;

  Completion on_opened_ = [this](bool ok) { ReadOrFinish(ok); };
  Completion on_read_ = [this](bool ok) { OnRead(ok); };
  Completion on_finished_ = [this](bool) { OnFinished(); };
};

}  // namespace client_v1
}  // namespace lull
