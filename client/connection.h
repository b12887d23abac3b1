#pragma once

#include <grpcpp/alarm.h>

#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <string_view>
#include <thread>
#include <variant>
#include <vector>

#include "client/pending_budget.h"
#include "client/pipeline.h"
#include "client/unary_runner.h"
#include "client/watch_stream.h"

namespace lull {
inline namespace client_v1 {

// The way to one server: a channel, and the one thread that does all its I/O and runs callbacks.
// Other threads reach that thread only through the inbox.
class Connection {
 public:
  using AnyCall = std::variant<std::unique_ptr<PipelinedCall>, std::unique_ptr<UnaryCall>,
                               std::unique_ptr<AnsweredCall>>;

  // `on_stream_end` is as for Pipeline.
  Connection(std::string_view address, const ClientOptions& options,
             std::function<void()> on_stream_end);

  // Queues the call, or fails it before returning. For any thread.
  void Submit(AnyCall call, Timeout timeout);

  // Keeps a stream open until the subscription is cancelled or Close(). For any thread.
  void Watch(std::shared_ptr<Subscription> subscription);

  // Refuses new calls, waits for the others and ends the thread. Must precede destruction.
  void Close();

  // Whether a call could hold this much, and leave plenty for the others.
  bool CanSpare(size_t bytes) const { return budget_.CanSpare(bytes); }
  bool OnOwnThread() const { return std::this_thread::get_id() == thread_.get_id(); }

 private:
  std::optional<Error> Admit(Call& call, std::chrono::milliseconds timeout);
  void Wake(std::unique_lock<std::mutex> lock);
  void Run();
  void TakeInbox();
  // Returns when to call it again.
  Clock::time_point AdvanceWatches();

  const std::chrono::milliseconds default_timeout_;
  PendingBudget budget_;
  Stubs stubs_;
  grpc::CompletionQueue queue_;

  // Shared under the mutex.
  std::mutex mutex_;
  std::vector<AnyCall> inbox_;
  std::vector<std::shared_ptr<Subscription>> new_watches_;
  bool close_requested_ = false;
  bool wake_pending_ = false;  // the thread that raises this sets the alarm
  grpc::Alarm alarm_;

  // For the connection's thread alone.
  Pipeline pipeline_;
  UnaryRunner unary_runner_;
  std::list<WatchStream> watches_;
  std::vector<AnyCall> taken_;  // trades places with the inbox, so that both keep their capacity
  bool closing_ = false;
  Completion on_wake_ = [this](bool) { TakeInbox(); };

  std::thread thread_;
};

}  // namespace client_v1
}  // namespace lull
