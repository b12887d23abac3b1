#pragma once

#include <grpcpp/alarm.h>

#include <deque>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>
#include <vector>

#include "client/transport/node.h"
#include "client/transport/watch_stream.h"

namespace lull {
inline namespace client_v1 {

// The way to the nodes, and the one thread that does all their I/O and runs callbacks. Other
// threads reach that thread only through the inbox.
class Connection {
 public:
  // `on_stream_end` is as for Pipeline, and is told the node.
  Connection(Placement& placement, const ClientOptions& options,
             const std::function<void(size_t)>& on_stream_end);

  // Queues the call, or fails it before returning. For any thread.
  void Submit(size_t node, AnyCall call, Timeout timeout);

  // Keeps a stream open until the subscription is cancelled or Close(). For any thread.
  void Watch(size_t node, std::shared_ptr<Subscription> subscription);

  // Refuses new calls, waits for the others and ends the thread. Must precede destruction.
  void Close();

  // Whether a call could hold this much, and leave plenty for the others.
  bool CanSpare(size_t node, size_t bytes) { return nodes_[node].budget().CanSpare(bytes); }
  bool OnOwnThread() const { return std::this_thread::get_id() == thread_.get_id(); }
  // For a call that runs on its caller's thread.
  const Stubs& stubs(size_t node) { return nodes_[node].stubs(); }
  std::chrono::milliseconds TimeFor(Timeout timeout) const {
    return std::min(timeout.value_or(default_timeout_), kLongestTimeout);
  }

 private:
  using Inbox = std::vector<std::pair<Node*, AnyCall>>;

  void Wake(std::unique_lock<std::mutex> lock);
  void Run();
  void TakeInbox();
  bool TryClose();
  // Returns when to call it again.
  Clock::time_point AdvanceWatches();

  const std::chrono::milliseconds default_timeout_;
  grpc::CompletionQueue queue_;
  std::deque<Node> nodes_;

  // Shared under the mutex.
  std::mutex mutex_;
  Inbox inbox_;
  std::vector<std::pair<Node*, std::shared_ptr<Subscription>>> new_watches_;
  bool close_requested_ = false;
  bool wake_pending_ = false;  // the thread that raises this sets the alarm
  grpc::Alarm alarm_;

  // For the connection's thread alone.
  std::list<WatchStream> watches_;
  Inbox taken_;  // trades places with the inbox, so that both keep their capacity
  bool closing_ = false;
  Completion on_wake_ = [this](bool) { TakeInbox(); };

  std::thread thread_;
};

}  // namespace client_v1
}  // namespace lull
