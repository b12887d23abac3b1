#pragma once

#include <chrono>

namespace lull {

// For timeouts. Items' lives go by store::Time.
using Instant = std::chrono::steady_clock::time_point;

}  // namespace lull
