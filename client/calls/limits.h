#pragma once

#include <chrono>
#include <cstddef>

namespace lull {
inline namespace client_v1 {

using Clock = std::chrono::steady_clock;

// Longer timeouts are cut to this, so that deadlines cannot overflow.
inline constexpr std::chrono::milliseconds kLongestTimeout = std::chrono::years(1);

// As in every server.
inline constexpr size_t kMaxKeyBytes = 4096;

}  // namespace client_v1
}  // namespace lull
