#pragma once

#include <ostream>

#include "loadgen/options.h"
#include "loadgen/run.h"

namespace lull::loadgen {

// Says what is about to run.
void PrintPlan(const Options& options, std::ostream& out);

// Prints the table of throughput and latency, and what went wrong.
void PrintOutcome(const Outcome& outcome, std::ostream& out);

}  // namespace lull::loadgen
