#pragma once

#include <atomic>
#include <cstddef>
#include <optional>
#include <string>

#include "lull/result.h"

namespace lull {
inline namespace client_v1 {

// Bounds the calls that have begun and not ended. Any thread may use it. The counters guard no
// other data, so relaxed order is enough.
class PendingBudget {
 public:
  PendingBudget(size_t max_calls, size_t max_bytes)
      : max_calls_(max_calls), max_bytes_(max_bytes) {}

  // Takes room for one call, or says why there is none.
  std::optional<Error> Take(size_t bytes) {
    if (!TryAdd(calls_, 1, max_calls_)) return Exceeded("max_pending_calls", max_calls_);
    if (!TryAdd(bytes_, bytes, max_bytes_)) {
      calls_.fetch_sub(1, std::memory_order_relaxed);
      return Exceeded("max_pending_bytes", max_bytes_);
    }
    return std::nullopt;
  }

  bool CanSpare(size_t bytes) const { return bytes_ + bytes <= max_bytes_ / 2; }

  void Return(size_t bytes) {
    bytes_.fetch_sub(bytes, std::memory_order_relaxed);
    calls_.fetch_sub(1, std::memory_order_relaxed);
  }

 private:
  // Never overshoots, even briefly, so that a refused call cannot get another one refused.
  static bool TryAdd(std::atomic<size_t>& counter, size_t amount, size_t limit) {
    size_t used = counter.load(std::memory_order_relaxed);
    do {
      if (amount > limit - used) return false;
    } while (!counter.compare_exchange_weak(used, used + amount, std::memory_order_relaxed));
    return true;
  }

  static Error Exceeded(const std::string& option, size_t limit) {
    return {ErrorCode::kResourceExhausted,
            "the call would pass the client's " + option + " of " + std::to_string(limit)};
  }

  const size_t max_calls_;
  const size_t max_bytes_;
  std::atomic<size_t> calls_ = 0;
  std::atomic<size_t> bytes_ = 0;
};

}  // namespace client_v1
}  // namespace lull
