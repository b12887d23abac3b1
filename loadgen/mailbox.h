#pragma once

#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <vector>

#include "loadgen/request.h"
#include "lull/result.h"

namespace lull::loadgen {

// Carries ended requests from the threads that serve gRPC to the one that runs the loop.
class Mailbox {
 public:
  explicit Mailbox(size_t connections) : is_down_(connections) {}

  void Succeed(Request& request) { Deliver(request, /*is_down=*/false); }

  void Fail(Request& request, const Error& error) {
    request.failure = {ToString(error), error.code == ErrorCode::kDeadlineExceeded};
    Deliver(request, error.code == ErrorCode::kUnavailable);
  }

  void Collect(Clock::time_point deadline, std::vector<Request*>& ended) {
    ended.clear();
    std::unique_lock lock(mutex_);
    has_ended_.wait_until(lock, deadline, [this] { return !ended_.empty(); });
    ended.swap(ended_);
  }

  // gRPC reconnects unseen. What shows is a connection that answers after it was unavailable.
  uint64_t recoveries() const {
    const std::lock_guard lock(mutex_);
    return recoveries_;
  }

 private:
  void Deliver(Request& request, bool is_down) {
    request.ended = Clock::now();
    {
      const std::lock_guard lock(mutex_);
      if (is_down) {
        is_down_[request.connection] = true;
      } else if (is_down_[request.connection] && !request.failure) {
        is_down_[request.connection] = false;
        ++recoveries_;
      }
      ended_.push_back(&request);
    }
    has_ended_.notify_one();
  }

  mutable std::mutex mutex_;
  std::condition_variable has_ended_;
  std::vector<Request*> ended_;
  std::vector<bool> is_down_;
  uint64_t recoveries_ = 0;
};

}  // namespace lull::loadgen
