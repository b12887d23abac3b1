#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "loadgen/options.h"
#include "loadgen/run/run.h"

namespace lull::loadgen {

// A round, or a step of a sweep, in brief.
struct Round {
  std::optional<double> rate;  // nullopt in a closed loop
  double throughput = 0;
  std::optional<double> p50_us;
  std::optional<double> p99_us;
  uint64_t errors = 0;
  uint64_t unsent = 0;
};

struct Outcome {
  std::string url;
  // All the rounds together. In a sweep, the step at `highest_rate`, or the last if none held. It
  // counts the errors and wrong values of the warm-up and of the other steps too.
  Measurement total;
  std::vector<Round> rounds;
  std::optional<double> highest_rate;  // that held the sweep's p99
  bool interrupted = false;
};

// Gives the targets their turns in rotation, so that a drift in the machine's speed touches all
// alike. Returns an outcome for each. Throws as Runner does.
std::vector<Outcome> RunExperiment(const Options& options, const std::atomic<bool>& interrupted);

}  // namespace lull::loadgen
