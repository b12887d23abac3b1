#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>

namespace lull::rcu {

struct GracePeriodStats {
  uint64_t count = 0;
  std::chrono::nanoseconds total{0};
  std::chrono::nanoseconds longest{0};
};

// Tells a writer when no reader can still hold what it has unpublished.
//
// Time is cut into epochs. Memory unpublished during epoch E may be reused once safe_epoch() >= E.
// At most one call_rcu is outstanding, so liburcu's unbounded queue cannot grow.
//
// One thread at a time calls the members, never from inside a ReadScope; any thread calls stats().
class GracePeriods {
 public:
  using Epoch = uint64_t;

  // `on_safe` runs on liburcu's thread each time a Request() completes. That thread starts here if
  // it has not yet, and inherits the caller's signal mask and CPU affinity.
  explicit GracePeriods(std::function<void()> on_safe);
  ~GracePeriods();

  Epoch epoch() const { return epoch_; }
  Epoch safe_epoch() const;
  GracePeriodStats stats() const;

  // Ends the epoch and starts its grace period through call_rcu, unless one is under way.
  void Request();

  // Ends the epoch and blocks until it is safe. This skips call_rcu's 10 ms batching delay.
  void Await();

 private:
  struct Callback;
  using Instant = std::chrono::steady_clock::time_point;

  void MarkSafe(Epoch epoch, Instant requested_at);

  Epoch epoch_ = 1;
  const std::function<void()> on_safe_;
  const std::unique_ptr<Callback> callback_;

  mutable std::mutex mutex_;  // shared with liburcu's thread, never with a lookup
  Epoch safe_epoch_ = 0;
  GracePeriodStats stats_;
};

}  // namespace lull::rcu
