#pragma once

#include <atomic>
#include <chrono>

#include "loadgen/options.h"
#include "loadgen/tally.h"

namespace lull::loadgen {

struct Outcome {
  Tally tally;
  std::chrono::duration<double> elapsed;
};

// Connects, prefills, and then measures. Raising `interrupted` ends the run early. Throws
// std::runtime_error if the target fails before measuring starts.
Outcome Run(const Options& options, const std::atomic<bool>& interrupted);

}  // namespace lull::loadgen
