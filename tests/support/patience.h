#pragma once

#include <chrono>
#include <thread>

namespace lull {

// Long enough for a sanitized build on a busy machine.
inline constexpr std::chrono::minutes kPatience{2};

// Polls until the condition holds. False if patience runs out first.
template <typename Condition>
[[nodiscard]] bool Eventually(Condition condition) {
  const auto deadline = std::chrono::steady_clock::now() + kPatience;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  return true;
}

}  // namespace lull
