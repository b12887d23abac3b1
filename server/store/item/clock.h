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

// For clients that name a time by the wall clock, in milliseconds since 1970. Unless that clock is
// stepped in between, each is the exact inverse of the other. Results saturate short of kNever.
Time FromUnixTime(std::chrono::milliseconds since_1970);
std::chrono::milliseconds ToUnixTime(Time time);

}  // namespace lull::store
