#include "loadgen/reports/verdict.h"

#include "common/printable.h"
#include "loadgen/measures/figures.h"

namespace lull::loadgen {

std::vector<std::string> Faults(const Outcome& outcome) {
  const Tally& tally = outcome.total.tally;
  std::vector<std::string> lines;
  if (tally.errors > 0) lines.push_back("first error: " + tally.first_error);
  if (tally.wrong_values > 0) {
    lines.push_back("first wrong value: key '" + Printable(tally.first_wrong_key) + "'");
  }
  if (tally.unsent > 0 && !outcome.interrupted) {
    lines.push_back("the rate was not kept: " + std::to_string(tally.unsent) +
                    " requests were never sent");
  }
  return lines;
}

std::vector<std::string> Shortfalls(const Options& options, const Outcome& outcome) {
  const auto& [max_p99, min_throughput] = options.thresholds;
  const std::optional<double> p99 = PercentileOf(outcome.total.tally.Both().latency, 99);
  std::vector<std::string> lines;
  if (max_p99 && (!p99 || *p99 > InMicroseconds(*max_p99))) {
    lines.push_back("missed --max-p99: " + Fixed(p99, 1) + " us, against " +
                    std::to_string(max_p99->count()));
  }
  if (min_throughput && outcome.total.throughput() < *min_throughput) {
    lines.push_back("missed --min-throughput: " + Fixed(outcome.total.throughput(), 0) +
                    " ops/s, against " + Fixed(min_throughput, 0));
  }
  if (options.load.sweep_p99 && !outcome.highest_rate) {
    lines.emplace_back("missed --sweep: no rate that was tried held that p99");
  }
  return lines;
}

std::vector<std::string> Warnings(const Outcome& outcome) {
  constexpr double kTooBusy = 0.9;
  const Measurement& total = outcome.total;
  std::vector<std::string> lines;
  if (total.tally.operations() == 0 && total.tally.errors == 0 && !outcome.interrupted) {
    lines.emplace_back("warning: nothing was measured; a warm-up may have used up the trace");
  }
  if (total.busy_share > kTooBusy) {
    lines.push_back("warning: the generator was " + Fixed(100 * total.busy_share, 0) +
                    "% busy and may be the bottleneck; give it more threads and CPUs");
  }
  const std::optional<double> lateness = PercentileOf(total.tally.lateness, 99);
  const std::optional<double> latency = PercentileOf(total.tally.Both().latency, 99);
  if (lateness && latency && *lateness > *latency / 2) {
    lines.push_back("warning: the generator sent 1% of requests " + Fixed(lateness, 0) +
                    " us late or more, which is over half of p99; give it CPUs of its own");
  }
  return lines;
}

}  // namespace lull::loadgen
