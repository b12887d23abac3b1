#pragma once

#include <chrono>

namespace lull::store {

// The clock that items expire by. It ignores steps of the wall clock and runs on during suspend.
struct Clock {
  using duration = std::chrono::milliseconds;
  using time_point = std::chrono::time_point<Clock>;

  static time_point now();
};

using Time = Clock::time_point;

inline constexpr Time kNever = Time::max();

}  // namespace lull::store
