#pragma once

#include <unistd.h>

#include <future>
#include <iostream>
#include <span>
#include <string>

#include "loadgen/measures/figures.h"
#include "loadgen/run/loop.h"

namespace lull::loadgen {

// A line on standard error that rewrites itself, and is gone in the end. Only a terminal gets it.
class ProgressLine {
 public:
  ProgressLine(std::string label, std::span<const Gauge> gauges)
      : label_(std::move(label)), gauges_(gauges) {}
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine() {
    if (is_terminal_) std::cerr << kErase;
  }

  // Keeps the line up to date until the result is ready.
  template <typename T>
  T Await(std::future<T> result) {
    while (is_terminal_ && result.wait_for(kPeriod) == std::future_status::timeout) Show();
    return result.get();
  }

 private:
  static constexpr const char* kErase = "\r\x1b[K";
  static constexpr std::chrono::milliseconds kPeriod{250};

  void Show() {
    uint64_t operations = 0;
    uint64_t errors = 0;
    for (const Gauge& gauge : gauges_) {
      operations += gauge.operations.load(std::memory_order_relaxed);
      errors += gauge.errors.load(std::memory_order_relaxed);
    }
    const Clock::time_point now = Clock::now();
    const double rate =
        static_cast<double>(operations - shown_operations_) / Seconds(now - shown_at_).count();
    std::cerr << kErase + label_ + ": " + Fixed(Seconds(now - start_).count(), 1) + " s, " +
                     Fixed(rate, 0) + " ops/s, errors " + std::to_string(errors);
    shown_operations_ = operations;
    shown_at_ = now;
  }

  const std::string label_;
  const std::span<const Gauge> gauges_;
  const bool is_terminal_ = isatty(STDERR_FILENO) != 0;
  const Clock::time_point start_ = Clock::now();
  Clock::time_point shown_at_ = start_;
  uint64_t shown_operations_ = 0;
};

}  // namespace lull::loadgen
