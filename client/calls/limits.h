#pragma once

#include <chrono>
#include <cstddef>

namespace lull {
inline namespace client_v1 {

using Clock = std::chrono::steady_clock;

// Longer timeouts are cut to this, so that deadlines cannot overflow.
inline constexpr std::chrono::milliseconds kLongestTimeout = std::chrono::years(1);

// Spaces out the searches for overdue calls, so that a stalled node leaves the thread to the
// others.
inline Clock::time_point EarliestNextSweep(Clock::time_point last_began_at) {
  return last_began_at + 10 * (Clock::now() - last_began_at);
}

// As in every server.
inline constexpr size_t kMaxKeyBytes = 4096;

}  // namespace client_v1
}  // namespace lull
