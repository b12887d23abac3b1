#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <vector>

#include "client/loop/event_loop.h"

namespace lull {
inline namespace client_v1 {

// One client's nodes, on an event loop. Thread-safe.
class Connection {
 public:
  // Without a `host`, it has a loop of its own, with a thread. A host takes no turn once this is
  // gone, and its credentials are the ones that count. `on_stream_end` is as for Pipeline, and is
  // told the node.
  Connection(Placement& placement, const ClientOptions& options, EventLoop* host,
             const std::function<void(size_t)>& on_stream_end);

  // Queues the call, or fails it before returning.
  void Submit(size_t node, AnyCall call, Timeout timeout);

  // Keeps a stream open until the subscription is cancelled or Close().
  std::shared_ptr<Subscription> Watch(size_t node, WatchOptions options, WatchCallback on_reply);

  // As EventLoop::Close(). Must precede destruction.
  void Close() {
    if (own_loop_) own_loop_->Close();
  }

  EventLoop& loop() const { return loop_; }
  // Whether a call could hold this much, and leave plenty for the others.
  bool CanSpare(size_t node, size_t bytes) { return slots_[node]->node().budget().CanSpare(bytes); }
  std::chrono::milliseconds TimeFor(Timeout timeout) const {
    return std::min(timeout.value_or(default_timeout_), kLongestTimeout);
  }
  bool waits_for_server() const { return waits_for_server_; }

 private:
  const std::chrono::milliseconds default_timeout_;
  const bool waits_for_server_;
  const std::unique_ptr<EventLoop> own_loop_;
  EventLoop& loop_;
  std::vector<EventLoop::Slot*> slots_;
};

}  // namespace client_v1
}  // namespace lull
