#include "loadgen/report.h"

#include <array>
#include <iomanip>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include "common/printable.h"
#include "common/units.h"

namespace lull::loadgen {
namespace {

constexpr std::array kPercentiles = {50.0, 90.0, 99.0, 99.9};

std::string Fixed(double number, int decimals) {
  return (std::ostringstream() << std::fixed << std::setprecision(decimals) << number).str();
}

std::string Microseconds(std::chrono::duration<double, std::micro> time) {
  return Fixed(time.count(), 1);
}

void PrintRow(std::string_view name, const std::vector<std::string>& cells, std::ostream& out) {
  out << std::left << std::setw(6) << name << std::right;
  for (const std::string& cell : cells) out << ' ' << std::setw(9) << cell;
  out << '\n';
}

void PrintHeader(std::ostream& out) {
  std::vector<std::string> cells = {"ops", "ops/s"};
  for (const double percent : kPercentiles) {
    cells.push_back((std::ostringstream() << 'p' << percent << " us").str());
  }
  cells.emplace_back("max us");
  PrintRow("", cells, out);
}

void PrintSide(std::string_view name, const Tally::Side& side, double seconds, std::ostream& out) {
  if (side.operations == 0) return;
  std::vector<std::string> cells = {std::to_string(side.operations),
                                    Fixed(static_cast<double>(side.operations) / seconds, 0)};
  for (const double percent : kPercentiles) {
    cells.push_back(Microseconds(side.latency.Percentile(percent)));
  }
  cells.push_back(Microseconds(side.latency.max()));
  PrintRow(name, cells, out);
}

}  // namespace

void PrintPlan(const Options& options, std::ostream& out) {
  const auto& [target, workload, load, prefill] = options;
  out << "target    grpc://" << target.address << ", " << ToString(target.mode) << " mode";
  if (target.mode == GrpcMode::kBatch) out << ", batch size " << workload.keys_per_request;
  out << "\nload      closed loop for " << FormatDuration(load.duration);
  if (load.max_requests != UINT64_MAX) out << " or " << load.max_requests << " requests";
  out << ", threads " << load.threads << ", connections " << load.connections << ", depth "
      << load.depth << "\nworkload  " << workload.read_share * 100 << "% reads, " << workload.keys
      << " keys" << (prefill ? " (prefilled)" : "") << ", values of "
      << FormatSize(workload.value_size) << ", seed " << workload.seed << '\n'
      << std::flush;
}

void PrintOutcome(const Outcome& outcome, std::ostream& out) {
  const Tally& tally = outcome.tally;
  const double seconds = outcome.elapsed.count();
  Tally::Side all = tally.reads;
  all.operations += tally.writes.operations;
  all.latency.Merge(tally.writes.latency);

  out << '\n';
  PrintHeader(out);
  PrintSide("reads", tally.reads, seconds, out);
  PrintSide("writes", tally.writes, seconds, out);
  PrintSide("all", all, seconds, out);

  out << "\nelapsed " << Fixed(seconds, 2) << " s";
  if (tally.reads.operations > 0) {
    const auto reads = static_cast<double>(tally.reads.operations);
    out << ", hit ratio " << Fixed(100 * static_cast<double>(tally.hits) / reads, 2) << '%';
  }
  out << ", errors " << tally.errors << ", wrong values " << tally.wrong_values << '\n';
  if (tally.errors > 0) out << "first error: " << tally.first_error << '\n';
  if (tally.wrong_values > 0) {
    out << "first wrong value: key '" << Printable(tally.first_wrong_key) << "'\n";
  }
}

}  // namespace lull::loadgen
