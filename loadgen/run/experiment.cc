#include "loadgen/run/experiment.h"

#include <algorithm>
#include <deque>
#include <utility>

#include "loadgen/measures/figures.h"

namespace lull::loadgen {
namespace {

// A closed loop, and then the rates that it suggests.
constexpr size_t kSweepSteps = 9;

// One target's way through the experiment.
class Trial {
 public:
  Trial(const Options& options, const Target& target, const std::atomic<bool>& interrupted)
      : options_(options), interrupted_(interrupted), runner_(options, target, interrupted) {
    outcome_.url = UrlOf(target);
  }

  void TakeTurn() {
    const Load& load = options_.load;
    if (outcome_.rounds.empty() && load.warm_up.count() > 0) {
      unreported_.MergeFaults(
          runner_.Run({.name = "warm-up", .duration = load.warm_up, .rate = load.rate}).tally);
    }
    if (load.sweep_p99) {
      TakeSweepStep();
    } else {
      outcome_.total.Append(Measure(load.rate, outcome_.total.elapsed));
    }
  }

  Outcome Conclude() && {
    outcome_.total.tally.MergeFaults(unreported_);
    outcome_.interrupted = interrupted_;
    return std::move(outcome_);
  }

 private:
  Measurement Measure(std::optional<double> rate, Seconds timeline_offset) {
    Measurement measurement =
        runner_.Run({.name = "round " + std::to_string(outcome_.rounds.size() + 1),
                     .duration = options_.load.duration,
                     .rate = rate,
                     .max_requests = options_.load.max_requests,
                     .timeline_offset = timeline_offset});
    const Tally& tally = measurement.tally;
    const LatencyHistogram latency = tally.Both().latency;
    outcome_.rounds.push_back({rate, measurement.throughput(), PercentileOf(latency, 50),
                               PercentileOf(latency, 99), tally.errors, tally.unsent});
    return measurement;
  }

  // Climbs by quarters of the closed loop's rate until a step fails, and then bisects.
  std::optional<double> NextSweepRate() const {
    if (outcome_.rounds.empty()) return std::nullopt;
    const double top = outcome_.rounds.front().throughput /
                       static_cast<double>(options_.workload.keys_per_request);
    const double held = outcome_.highest_rate.value_or(0);
    return std::max(1.0, lowest_failed_rate_ ? (held + *lowest_failed_rate_) / 2 : held + top / 4);
  }

  void TakeSweepStep() {
    const std::optional<double> rate = NextSweepRate();
    Measurement step = Measure(rate, Seconds(0));
    const Round& round = outcome_.rounds.back();
    const bool held = rate && !interrupted_ && round.errors == 0 && round.unsent == 0 &&
                      round.p99_us && *round.p99_us <= InMicroseconds(*options_.load.sweep_p99);
    (held ? outcome_.highest_rate : lowest_failed_rate_) = rate;
    if (held || !outcome_.highest_rate) std::swap(outcome_.total, step);
    unreported_.MergeFaults(step.tally);
  }

  const Options& options_;
  const std::atomic<bool>& interrupted_;
  Runner runner_;
  Outcome outcome_;
  Tally unreported_;  // what went wrong outside outcome_.total
  std::optional<double> lowest_failed_rate_;
};

}  // namespace

std::vector<Outcome> RunExperiment(const Options& options, const std::atomic<bool>& interrupted) {
  std::deque<Trial> trials;
  for (const Target& target : options.targets) trials.emplace_back(options, target, interrupted);

  const size_t rounds = options.load.sweep_p99 ? kSweepSteps : options.load.rounds;
  for (size_t turn = 0; turn < rounds * trials.size() && !interrupted; ++turn) {
    trials[turn % trials.size()].TakeTurn();
  }

  std::vector<Outcome> outcomes;
  outcomes.reserve(trials.size());
  for (Trial& trial : trials) outcomes.push_back(std::move(trial).Conclude());
  return outcomes;
}

}  // namespace lull::loadgen
