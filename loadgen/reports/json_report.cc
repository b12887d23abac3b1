#include <boost/json/serialize.hpp>
#include <boost/json/value.hpp>

#include "common/printable.h"
#include "loadgen/measures/figures.h"
#include "loadgen/reports/report.h"
#include "loadgen/reports/verdict.h"

namespace lull::loadgen {
namespace {

namespace json = boost::json;

json::value OrNull(std::optional<double> number) {
  if (!number) return nullptr;
  return *number;
}

json::array ToJson(const std::vector<std::string>& lines) {
  json::array list;
  for (const std::string& line : lines) list.emplace_back(line);
  return list;
}

json::object ToJson(const Tally::Side& side, const Measurement& measurement) {
  json::object latency;
  for (const Quantile& quantile : kQuantiles) {
    latency[quantile.json_name] = OrNull(PercentileOf(side.latency, quantile.percent));
  }
  return {{"ops", side.operations},
          {"ops_per_second", measurement.PerSecond(side.operations)},
          {"latency_us", latency}};
}

json::array ToJson(const std::vector<Round>& rounds) {
  json::array list;
  for (const Round& round : rounds) {
    list.push_back(json::object{{"rate", OrNull(round.rate)},
                                {"ops_per_second", round.throughput},
                                {"p50_us", OrNull(round.p50_us)},
                                {"p99_us", OrNull(round.p99_us)},
                                {"errors", round.errors},
                                {"unsent", round.unsent}});
  }
  return list;
}

json::array ToJson(const Timeline& timeline) {
  json::array list;
  for (const Timeline::Slice& slice : timeline.slices()) {
    list.push_back(json::object{{"start_s", Seconds(timeline.width() * list.size()).count()},
                                {"ops", slice.operations},
                                {"errors", slice.errors},
                                {"max_us", InMicroseconds(slice.max_latency)}});
  }
  return list;
}

json::object ToJson(const ValueFile& file) {
  return {{"path", Printable(file.path())},
          {"lines", file.count()},
          {"min_bytes", file.shortest()},
          {"mean_bytes", file.mean_size()},
          {"max_bytes", file.longest()}};
}

json::object ToJson(const Options& options, const Outcome& outcome) {
  const Measurement& total = outcome.total;
  const Tally& tally = total.tally;
  json::object object = ToJson(tally.Both(), total);
  object["target"] = outcome.url;
  object["elapsed_s"] = total.elapsed.count();
  object["reads"] = ToJson(tally.reads, total);
  object["writes"] = ToJson(tally.writes, total);
  object["hits"] = tally.hits;
  object["errors"] = tally.errors;
  object["timeouts"] = tally.timeouts;
  object["unsent"] = tally.unsent;
  object["reconnects"] = tally.reconnects;
  object["wrong_values"] = tally.wrong_values;
  object["interrupted"] = outcome.interrupted;
  object["generator_busy_share"] = total.busy_share;
  object["faults"] = ToJson(Faults(outcome));
  object["shortfalls"] = ToJson(Shortfalls(options, outcome));
  object["warnings"] = ToJson(Warnings(outcome));
  object["highest_rate"] = OrNull(outcome.highest_rate);
  object["rounds"] = ToJson(outcome.rounds);
  object["timeline"] = ToJson(tally.timeline);
  return object;
}

}  // namespace

void WriteJson(const Options& options, std::span<const Outcome> outcomes, std::ostream& out) {
  json::array targets;
  for (const Outcome& outcome : outcomes) targets.push_back(ToJson(options, outcome));
  json::object report;
  if (targets.size() == 1) {
    report = targets.front().as_object();
  } else {
    report["targets"] = targets;
  }
  report["plan"] = DescribePlan(options);
  if (options.workload.value_file) report["values"] = ToJson(*options.workload.value_file);
  out << json::serialize(report) << '\n';
}

}  // namespace lull::loadgen
