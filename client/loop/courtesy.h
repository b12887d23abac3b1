#pragma once

#include <sched.h>

#include <algorithm>
#include <chrono>

#include "client/calls/limits.h"

namespace lull {
inline namespace client_v1 {

// Lets the threads that are waiting for this CPU run first. With none waiting that takes no time.
// Beside one that computes it takes a whole time slice, so after a slow return this does nothing
// for a hundred times as long.
class Courtesy {
 public:
  void GiveWay() {
    const Clock::time_point start = Clock::now();
    if (start < resumes_at_) return;
    sched_yield();
    const Clock::duration away = Clock::now() - start;
    if (away > kLongestWait) resumes_at_ = start + 100 * std::min<Clock::duration>(away, kSlice);
  }

 private:
  static constexpr std::chrono::microseconds kLongestWait{700};
  static constexpr std::chrono::milliseconds kSlice{10};

  Clock::time_point resumes_at_;
};

}  // namespace client_v1
}  // namespace lull
