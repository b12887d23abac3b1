#pragma once

#include <string>
#include <vector>

#include "loadgen/options.h"
#include "loadgen/run/experiment.h"

namespace lull::loadgen {

// Each returns lines that are safe to print.

// What makes the run a failure.
std::vector<std::string> Faults(const Outcome& outcome);

// Which of the user's thresholds and goals were missed.
std::vector<std::string> Shortfalls(const Options& options, const Outcome& outcome);

// Why the figures may describe the generator more than the server.
std::vector<std::string> Warnings(const Outcome& outcome);

}  // namespace lull::loadgen
