#pragma once

#include <ostream>
#include <span>
#include <string>
#include <vector>

#include "loadgen/options.h"
#include "loadgen/run/experiment.h"

namespace lull::loadgen {

// Rows of cells, of which the first is the header.
using Table = std::vector<std::vector<std::string>>;

// The report's parts, for any medium. Their text is safe on a terminal, but not escaped for HTML.
std::string DescribePlan(const Options& options);
Table LatencyTable(const Outcome& outcome);
Table RoundTable(const Outcome& outcome);
Table ComparisonTable(std::span<const Outcome> outcomes);
std::vector<std::string> Remarks(const Options& options, const Outcome& outcome);

void WriteText(const Options& options, std::span<const Outcome> outcomes, std::ostream& out);
void WriteJson(const Options& options, std::span<const Outcome> outcomes, std::ostream& out);
void WriteHtml(const Options& options, std::span<const Outcome> outcomes, std::ostream& out);

}  // namespace lull::loadgen
