#include <algorithm>
#include <cmath>

#include "loadgen/measures/figures.h"
#include "loadgen/reports/chart.h"
#include "loadgen/reports/html.h"
#include "loadgen/reports/report.h"

namespace lull::loadgen {
namespace {

constexpr std::string_view kHead = R"(<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><title>lull-loadgen report</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 1160px; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
p { white-space: pre-line; margin: .3em 0 }
table { display: block; overflow-x: auto; margin: 1em 0; border-collapse: collapse;
        white-space: nowrap; font-variant-numeric: tabular-nums }
th, td { padding: .25em .9em; text-align: right; border-bottom: 1px solid #8884 }
tr > :first-child { text-align: left; padding-left: 0 }
.charts { display: grid; gap: 2em; margin: 2em 0;
          grid-template-columns: repeat(auto-fit, minmax(min(100%, 440px), 1fr)) }
figure { margin: 0 } figcaption { font-weight: 600 }
text { font-size: 12px; fill: currentColor; text-anchor: middle } .end { text-anchor: end }
.grid { stroke: #8884 }
polyline { fill: none; stroke: currentColor; stroke-width: 1.8; stroke-linejoin: round }
circle { fill: currentColor; stroke: currentColor }
.dashed polyline { stroke-dasharray: 5 4 } .dashed circle { fill: Canvas }
.legend { display: flex; flex-wrap: wrap; gap: 0 1.5em; list-style: none; margin: 0; padding: 0;
          font-size: 13px }
.legend i { display: inline-block; width: 22px; margin: 0 6px 4px 0; border-top: 2px solid }
.legend .dashed { border-top-style: dashed }
.c0 { color: #3b8ed0 } .c1 { color: #e0862c } .c2 { color: #35a27c } .c3 { color: #c06bb0 }
.c4 { color: #a39a2e } .c5 { color: #d65f5f } .c6 { color: #7f74d8 } .c7 { color: #767d86 }
</style>
<h1>lull-loadgen report</h1>
)";

struct Charts {
  Chart percentiles{"Latency by percentile",
                    {"percentile", Axis::Scale::kNines},
                    {"latency", Axis::Scale::kLatency}};
  Chart trade_off{"Latency against throughput, by round",
                  {"operations a second"},
                  {"latency", Axis::Scale::kLatency},
                  /*marks_points=*/true};
  Chart throughput{"Throughput over time", {"seconds"}, {"operations a second"}};
  Chart latency{"Latency over time", {"seconds"}, {"latency", Axis::Scale::kLatency}};
};

// Goes as far into the tail as there are samples.
std::vector<Point> PercentileCurve(const LatencyHistogram& histogram) {
  constexpr int kPointsPerNine = 20;
  constexpr double kMaxNines = 5;
  std::vector<Point> points;
  const double nines = std::min(kMaxNines, std::log10(histogram.count()));
  for (int i = 0; i <= nines * kPointsPerNine; ++i) {
    const double percent = 100 - std::pow(10, 2 - static_cast<double>(i) / kPointsPerNine);
    points.push_back({percent, InMicroseconds(histogram.Percentile(percent))});
  }
  return points;
}

void PlotRounds(const Outcome& outcome, size_t colour, Charts& charts) {
  Series p99{outcome.url + " p99", colour};
  Series p50{outcome.url + " p50", colour, /*is_dashed=*/true};
  // A sweep's closed loop measures another kind of latency, so it stays off the curve.
  const bool has_open_loop = !outcome.rounds.empty() && outcome.rounds.back().rate;
  std::vector<Round> rounds = outcome.rounds;
  std::ranges::sort(rounds, {}, [](const Round& r) { return r.rate.value_or(r.throughput); });
  for (const Round& round : rounds) {
    if (!round.p99_us || (has_open_loop && !round.rate)) continue;
    p99.points.push_back({round.throughput, *round.p99_us});
    p50.points.push_back({round.throughput, *round.p50_us});
  }
  charts.trade_off.series.insert(charts.trade_off.series.end(), {p99, p50});
}

void PlotTimeline(const Outcome& outcome, size_t colour, Charts& charts) {
  const Timeline& timeline = outcome.total.tally.timeline;
  const double width = Seconds(timeline.width()).count();
  Series throughput{outcome.url, colour};
  Series max{outcome.url + " max", colour};
  Series mean{outcome.url + " mean", colour, /*is_dashed=*/true};
  double end = 0;
  for (const Timeline::Slice& slice : timeline.slices()) {
    end += width;
    if (end > outcome.total.elapsed.count()) break;  // a part of a slice would look like a dip
    throughput.points.push_back({end, static_cast<double>(slice.operations) / width});
    if (slice.requests == 0) continue;
    max.points.push_back({end, InMicroseconds(slice.max_latency)});
    mean.points.push_back({end, InMicroseconds(slice.total_latency / slice.requests)});
  }
  charts.throughput.series.push_back(throughput);
  charts.latency.series.insert(charts.latency.series.end(), {max, mean});
}

void WriteCharts(std::span<const Outcome> outcomes, std::ostream& out) {
  Charts charts;
  for (size_t i = 0; i < outcomes.size(); ++i) {
    const Outcome& outcome = outcomes[i];
    const Tally& tally = outcome.total.tally;
    charts.percentiles.series.insert(
        charts.percentiles.series.end(),
        {{outcome.url + " reads", i, /*is_dashed=*/false, PercentileCurve(tally.reads.latency)},
         {outcome.url + " writes", i, /*is_dashed=*/true, PercentileCurve(tally.writes.latency)}});
    PlotRounds(outcome, i, charts);
    PlotTimeline(outcome, i, charts);
  }
  out << "<div class='charts'>\n";
  for (const Chart* chart :
       {&charts.percentiles, &charts.trade_off, &charts.throughput, &charts.latency}) {
    Draw(*chart, out);
  }
  out << "</div>\n";
}

void WriteElement(std::string_view tag, std::string_view text, std::ostream& out) {
  out << '<' << tag << '>' << EscapeHtml(text) << "</" << tag << '>';
}

void WriteTable(const Table& table, std::ostream& out) {
  out << "<table>\n";
  for (const auto& row : table) {
    out << "<tr>";
    for (const std::string& cell : row) WriteElement(&row == table.data() ? "th" : "td", cell, out);
    out << "</tr>\n";
  }
  out << "</table>\n";
}

}  // namespace

void WriteHtml(const Options& options, std::span<const Outcome> outcomes, std::ostream& out) {
  out << kHead;
  WriteElement("p", DescribePlan(options), out);
  WriteTable(ComparisonTable(outcomes), out);
  WriteCharts(outcomes, out);
  for (const Outcome& outcome : outcomes) {
    WriteElement("h2", outcome.url, out);
    for (const std::string& line : Remarks(options, outcome)) WriteElement("p", line, out);
    WriteTable(LatencyTable(outcome), out);
    if (outcome.rounds.size() > 1) WriteTable(RoundTable(outcome), out);
  }
  out << "</html>\n";
}

}  // namespace lull::loadgen
