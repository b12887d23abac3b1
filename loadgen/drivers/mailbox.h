#pragma once

#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <set>
#include <utility>
#include <vector>

#include "client/fleet/placement.h"
#include "loadgen/options.h"
#include "loadgen/workload/request.h"
#include "lull/result.h"

namespace lull::loadgen {

// Carries ended requests from whichever thread serves gRPC to the one that runs the loop.
class Mailbox {
 public:
  explicit Mailbox(const Target& target) : placement_(target.address, target.access) {}

  const Placement& placement() const { return placement_; }

  void Succeed(Request& request) { Deliver(request, request.items.front(), /*is_down=*/false); }

  void Fail(Request& request, const Error& error) {
    request.failure = {ToString(error), error.code == ErrorCode::kDeadlineExceeded};
    Deliver(request, request.items[error.failed_items.empty() ? 0 : error.failed_items.front()],
            error.code == ErrorCode::kUnavailable);
  }

  void Collect(Clock::time_point deadline, std::vector<Request*>& ended) {
    ended.clear();
    std::unique_lock lock(mutex_);
    has_ended_.wait_until(lock, deadline, [this] { return !ended_.empty(); });
    ended.swap(ended_);
  }

  // Without waiting.
  void Take(std::vector<Request*>& ended) {
    ended.clear();
    const std::lock_guard lock(mutex_);
    ended.swap(ended_);
  }

  bool empty() const {
    const std::lock_guard lock(mutex_);
    return ended_.empty();
  }

  // gRPC reconnects unseen. What shows is a connection that answers after it was unavailable.
  uint64_t recoveries() const {
    const std::lock_guard lock(mutex_);
    return recoveries_;
  }

 private:
  void Deliver(Request& request, const Request::Item& item, bool is_down) {
    request.ended = Clock::now();
    {
      const std::lock_guard lock(mutex_);
      if (is_down) {
        down_.emplace(request.connection, placement_.NodeOf(item.key));
      } else if (!down_.empty() && !request.failure) {
        recoveries_ += down_.erase({request.connection, placement_.NodeOf(item.key)});
      }
      ended_.push_back(&request);
    }
    has_ended_.notify_one();
  }

  const Placement placement_;
  mutable std::mutex mutex_;
  std::condition_variable has_ended_;
  std::vector<Request*> ended_;
  std::set<std::pair<size_t, size_t>> down_;  // connections and nodes
  uint64_t recoveries_ = 0;
};

}  // namespace lull::loadgen
