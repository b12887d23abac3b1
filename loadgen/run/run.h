#pragma once

#include <atomic>
#include <deque>
#include <memory>
#include <optional>
#include <string>

#include "loadgen/measures/tally.h"
#include "loadgen/options.h"
#include "loadgen/run/loop.h"

namespace lull::loadgen {

struct Measurement {
  // Adds one that was made later.
  void Append(const Measurement& later);

  double PerSecond(uint64_t count) const {
    return elapsed.count() > 0 ? static_cast<double>(count) / elapsed.count() : 0;
  }
  double throughput() const { return PerSecond(tally.operations()); }

  Tally tally;
  Seconds elapsed{0};
  // How near the generator came to its own limit, from 0 to 1: the CPU use of its busiest thread,
  // or of the process over the CPUs it may use, whichever is higher.
  double busy_share = 0;
};

struct Stretch {
  std::string name;  // for the progress line
  Clock::duration duration{};
  std::optional<double> rate{};
  uint64_t max_requests = UINT64_MAX;
  Seconds timeline_offset{0};
};

// One target's connections and request streams, which last from one stretch of load to the next.
// Raising `interrupted` ends any step early.
class Runner {
 public:
  // Connects and prefills. Throws std::runtime_error if the target fails in either.
  Runner(const Options& options, const Target& target, const std::atomic<bool>& interrupted);

  Measurement Run(const Stretch& stretch);

 private:
  // One thread's part of the load.
  struct Lane {
    std::unique_ptr<Source> source;
    std::unique_ptr<Driver> driver;
    size_t connections = 0;
  };

  void Prepare(const std::string& step, Driver& driver, Source& source, Shift shift) const;
  void Prefill() const;
  Shift PlanShift(const Stretch& stretch, size_t lane, Clock::time_point start);

  const Options& options_;
  const Target& target_;
  const std::atomic<bool>& interrupted_;
  std::deque<Lane> lanes_;
  Random arrival_seeds_;
};

}  // namespace lull::loadgen
