#include "loadgen/reports/report.h"

#include <algorithm>
#include <iomanip>
#include <sstream>

#include "common/printable.h"
#include "loadgen/measures/figures.h"
#include "loadgen/reports/verdict.h"

namespace lull::loadgen {
namespace {

std::vector<std::string> LatencyHeader() {
  std::vector<std::string> row{"", "ops", "ops/s"};
  for (const Quantile& quantile : kQuantiles) row.push_back(std::string(quantile.label) + " us");
  return row;
}

std::vector<std::string> LatencyRow(const std::string& name, const Tally::Side& side,
                                    const Measurement& measurement) {
  std::vector<std::string> row{name, std::to_string(side.operations),
                               Fixed(measurement.PerSecond(side.operations), 0)};
  for (const Quantile& quantile : kQuantiles) {
    row.push_back(Fixed(PercentileOf(side.latency, quantile.percent), 1));
  }
  return row;
}

void Print(const Table& table, std::ostream& out) {
  std::vector<int> widths(table.front().size());
  for (const auto& row : table) {
    for (size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], static_cast<int>(row[i].size()));
    }
  }
  for (const auto& row : table) {
    out << std::left << std::setw(widths.front()) << row.front() << std::right;
    for (size_t i = 1; i < row.size(); ++i) out << std::setw(widths[i] + 3) << row[i];
    out << '\n';
  }
}

void DescribeLoad(const Options& options, std::ostream& out) {
  const Load& load = options.load;
  if (load.sweep_p99) {
    out << "sweep for a p99 of " << load.sweep_p99->count() << " us";
  } else if (load.rate) {
    out << "open loop, " << (load.spacing == Spacing::kEven ? "even" : "Poisson") << " arrivals at "
        << Fixed(load.rate, 0) << "/s";
  } else {
    out << "closed loop";
  }
  if (!options.trace) out << ", rounds of " << FormatDuration(load.duration);
  out << ", threads " << load.threads << ", connections " << load.connections << ", depth "
      << load.depth;
  const auto grpc = std::ranges::find(options.targets, Protocol::kGrpc, &Target::protocol);
  if (grpc != options.targets.end()) out << ", gRPC mode " << ToString(grpc->mode);
}

std::string DescribeValues(const Workload& workload) {
  if (!workload.value_file) return "values " + ToString(workload.value_sizes);
  const ValueFile& file = *workload.value_file;
  std::ostringstream out;
  out << "values from " << Printable(file.path()) << " (" << file.count()
      << (file.count() == 1 ? " line" : " lines") << " of " << file.shortest() << " to "
      << file.longest() << " bytes, mean " << Fixed(file.mean_size(), 0) << ')';
  return out.str();
}

void DescribeWorkload(const Options& options, std::ostream& out) {
  const Workload& workload = options.workload;
  if (options.trace) {
    out << "trace " << Printable(*options.trace);
    if (workload.value_file) out << ", " << DescribeValues(workload);
  } else {
    out << "keys " << workload.keys << " (" << ToString(workload.popularity) << "), "
        << DescribeValues(workload) << ", reads " << 100 * workload.read_share << '%';
  }
  if (workload.keys_per_request > 1) out << ", batches of " << workload.keys_per_request;
  if (workload.ttl.count() > 0) out << ", TTL " << FormatDuration(workload.ttl);
  if (workload.set_on_miss) out << ", set on miss";
  out << ", seed " << workload.seed;
}

std::string Summary(const Measurement& total) {
  const Tally& tally = total.tally;
  std::ostringstream out;
  out << "elapsed " << Fixed(total.elapsed.count(), 2) << " s";
  if (tally.reads.operations > 0) {
    const auto reads = static_cast<double>(tally.reads.operations);
    out << ", hit ratio " << Fixed(100 * static_cast<double>(tally.hits) / reads, 2) << '%';
  }
  out << ", errors " << tally.errors << ", wrong values " << tally.wrong_values << ", timeouts "
      << tally.timeouts << ", reconnects " << tally.reconnects;
  if (tally.unsent > 0) out << ", unsent " << tally.unsent;
  return out.str();
}

}  // namespace

std::string DescribePlan(const Options& options) {
  std::ostringstream out;
  DescribeLoad(options, out);
  out << '\n';
  DescribeWorkload(options, out);
  return out.str();
}

Table LatencyTable(const Outcome& outcome) {
  const Measurement& total = outcome.total;
  return {LatencyHeader(), LatencyRow("reads", total.tally.reads, total),
          LatencyRow("writes", total.tally.writes, total),
          LatencyRow("all", total.tally.Both(), total)};
}

Table RoundTable(const Outcome& outcome) {
  Table table{{"round", "rate", "ops/s", "p50 us", "p99 us", "errors", "unsent"}};
  for (const Round& round : outcome.rounds) {
    table.push_back({std::to_string(table.size()), round.rate ? Fixed(round.rate, 0) : "closed",
                     Fixed(round.throughput, 0), Fixed(round.p50_us, 1), Fixed(round.p99_us, 1),
                     std::to_string(round.errors), std::to_string(round.unsent)});
  }
  return table;
}

Table ComparisonTable(std::span<const Outcome> outcomes) {
  Table table{LatencyHeader()};
  table.back().emplace_back("errors");
  for (const Outcome& outcome : outcomes) {
    table.push_back(LatencyRow(Printable(outcome.url), outcome.total.tally.Both(), outcome.total));
    table.back().push_back(std::to_string(outcome.total.tally.errors));
  }
  return table;
}

std::vector<std::string> Remarks(const Options& options, const Outcome& outcome) {
  std::vector<std::string> lines{Summary(outcome.total)};
  if (outcome.highest_rate) {
    lines.push_back("highest rate that held: " + Fixed(outcome.highest_rate, 0) + " requests/s");
  }
  if (outcome.interrupted) lines.emplace_back("interrupted");
  for (const auto& more : {Faults(outcome), Shortfalls(options, outcome), Warnings(outcome)}) {
    lines.insert(lines.end(), more.begin(), more.end());
  }
  if (outcome.total.tally.wrong_values > 0 && options.workload.value_file && !options.prefill) {
    lines.emplace_back("note: values left by a run without this same --values file count as wrong");
  }
  return lines;
}

void WriteText(const Options& options, std::span<const Outcome> outcomes, std::ostream& out) {
  for (const Outcome& outcome : outcomes) {
    out << '\n' << Printable(outcome.url) << '\n';
    if (outcome.rounds.size() > 1) {
      Print(RoundTable(outcome), out);
      out << '\n';
    }
    Print(LatencyTable(outcome), out);
    for (const std::string& line : Remarks(options, outcome)) out << line << '\n';
  }
  if (outcomes.size() > 1) Print(ComparisonTable(outcomes), out << '\n');
}

}  // namespace lull::loadgen
