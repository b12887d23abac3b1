#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <ctime>

namespace lull::script {

// Says when a script must stop. It reads the kernel's coarse clock, which costs a few nanoseconds,
// so it may be asked often. Only Interrupt() is thread-safe.
class Deadline {
 public:
  enum class Stop : uint8_t { kNone, kTimedOut, kInterrupted };

  explicit Deadline(std::chrono::milliseconds timeout)
      : timeout_(timeout), tick_(Read(clock_getres)) {}

  // The clock lags by up to a tick, which must not shorten the time.
  void Start() {
    end_ = Read(clock_gettime) + timeout_ + tick_;
    stop_ = Stop::kNone;
  }

  // Once true, it stays so until the next Start().
  bool Passed() {
    if (stop_ != Stop::kNone) return true;
    const std::chrono::nanoseconds now = Read(clock_gettime);
    if (now >= interrupted_at_.load(std::memory_order_relaxed)) {
      stop_ = Stop::kInterrupted;
    } else if (now >= end_) {
      stop_ = Stop::kTimedOut;
    }
    return stop_ != Stop::kNone;
  }

  // Makes this deadline and all later ones pass, once `grace` is over.
  void Interrupt(std::chrono::milliseconds grace) {
    interrupted_at_.store(Read(clock_gettime) + grace, std::memory_order_relaxed);
  }

  // What Passed() has found.
  Stop stop() const { return stop_; }
  bool stopped() const { return stop_ != Stop::kNone; }
  std::chrono::milliseconds timeout() const { return timeout_; }

 private:
  static std::chrono::nanoseconds Read(int (*query)(clockid_t, timespec*)) {
    timespec time{};
    query(CLOCK_MONOTONIC_COARSE, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
  }

  const std::chrono::milliseconds timeout_;
  const std::chrono::nanoseconds tick_;
  std::chrono::nanoseconds end_{};
  Stop stop_ = Stop::kNone;
  std::atomic<std::chrono::nanoseconds> interrupted_at_{std::chrono::nanoseconds::max()};
};

}  // namespace lull::script
