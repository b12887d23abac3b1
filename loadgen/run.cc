#include "loadgen/run.h"

#include <algorithm>
#include <future>
#include <memory>
#include <stdexcept>
#include <vector>

#include "common/units.h"
#include "loadgen/closed_loop.h"

namespace lull::loadgen {
namespace {

// One thread's part of the load.
struct Lane {
  std::unique_ptr<Driver> driver;
  size_t connections;
  RandomSource source;
};

// How many of `total` things fall to one of `parts`.
uint64_t Share(uint64_t total, size_t part, size_t parts) {
  return total / parts + (part < total % parts ? 1 : 0);
}

// Runs a step that comes before measuring, where the first error is the last.
void Prepare(const std::string& step, Driver& driver, size_t connections, size_t depth,
             Source& source, const std::atomic<bool>& interrupted) {
  const Tally tally = RunClosedLoop(
      driver, connections, depth, source,
      [&](const Tally& so_far, Clock::time_point) { return so_far.errors == 0 && !interrupted; });
  if (tally.errors > 0) throw std::runtime_error("cannot " + step + ": " + tally.first_error);
}

// Makes one read on each connection, so that connecting is not counted as latency.
std::vector<Lane> Connect(const Options& options, const std::atomic<bool>& interrupted) {
  const Load& load = options.load;
  std::vector<Lane> lanes;
  for (uint32_t i = 0; i < load.threads; ++i) {
    const size_t connections = Share(load.connections, i, load.threads);
    lanes.push_back({MakeDriver(options.target, connections), connections,
                     RandomSource(options.workload, i, Share(load.max_requests, i, load.threads))});
    RandomSource probe({.keys = 1, .read_share = 1}, i, connections);
    Prepare("reach " + options.target.address, *lanes.back().driver, connections, 1, probe,
            interrupted);
  }
  return lanes;
}

// Always in batches, which is quickest, and small enough for the smallest server.
void Prefill(const Options& options, const std::atomic<bool>& interrupted) {
  constexpr size_t kBatchBytes = 128 * kKiB;
  constexpr size_t kMaxBatchKeys = 1000;
  constexpr size_t kDepth = 2;
  Target target = options.target;
  target.mode = GrpcMode::kBatch;
  Workload workload = options.workload;
  workload.keys_per_request =
      std::clamp<size_t>(kBatchBytes / workload.value_size, 1, kMaxBatchKeys);
  PrefillSource source(workload);
  Prepare("prefill " + target.address, *MakeDriver(target, 1), 1, kDepth, source, interrupted);
}

}  // namespace

Outcome Run(const Options& options, const std::atomic<bool>& interrupted) {
  std::vector<Lane> lanes = Connect(options, interrupted);
  if (options.prefill) Prefill(options, interrupted);

  const Clock::time_point start = Clock::now();
  const Clock::time_point end = start + options.load.duration;
  const KeepGoing keep_going = [&](const Tally&, Clock::time_point now) {
    return now < end && !interrupted;
  };
  std::vector<std::future<Tally>> tallies;
  tallies.reserve(lanes.size());
  for (Lane& lane : lanes) {
    tallies.push_back(std::async(std::launch::async, [&] {
      return RunClosedLoop(*lane.driver, lane.connections, options.load.depth, lane.source,
                           keep_going);
    }));
  }
  Tally total;
  for (auto& tally : tallies) total.Merge(tally.get());
  return {std::move(total), Clock::now() - start};
}

}  // namespace lull::loadgen
