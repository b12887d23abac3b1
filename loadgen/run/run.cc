#include "loadgen/run/run.h"

#include <sys/prctl.h>

#include <algorithm>
#include <ctime>
#include <future>
#include <stdexcept>
#include <vector>

#include "client/fleet/placement.h"
#include "common/cpus.h"
#include "loadgen/run/progress.h"

namespace lull::loadgen {
namespace {

using std::chrono::round;

// How many of `total` things fall to one of `parts`.
uint64_t Share(uint64_t total, size_t part, size_t parts) {
  return total / parts + (part < total % parts ? 1 : 0);
}

Seconds CpuTime(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

// A node of very little weight may have none.
std::vector<std::string> KeyOnEachNode(const Target& target) {
  constexpr uint64_t kMaxTries = 100'000;
  const Placement placement(target.address, target.access);
  std::vector<bool> has_key(placement.size());
  std::vector<std::string> keys;
  std::string key;
  for (uint64_t index = 0; index < kMaxTries && keys.size() < placement.size(); ++index) {
    MakeKey(index, 0, key);
    const size_t node = placement.NodeOf(key);
    if (has_key[node]) continue;
    has_key[node] = true;
    keys.push_back(key);
  }
  return keys;
}

std::unique_ptr<Source> MakeSource(const Options& options, uint32_t stream) {
  if (!options.trace) return std::make_unique<RandomSource>(options.workload, stream);
  return std::make_unique<TraceSource>(options.workload, *options.trace, options.trace_format);
}

}  // namespace

void Measurement::Append(const Measurement& later) {
  tally.Merge(later.tally);
  elapsed += later.elapsed;
  busy_share = std::max(busy_share, later.busy_share);
}

Runner::Runner(const Options& options, const Target& target, const std::atomic<bool>& interrupted)
    : options_(options),
      target_(target),
      interrupted_(interrupted),
      arrival_seeds_(options.workload.seed) {
  const Load& load = options.load;
  const std::vector<std::string> probe_keys = KeyOnEachNode(target);
  for (uint32_t i = 0; i < load.threads; ++i) {
    Lane& lane = lanes_.emplace_back();
    lane.connections = Share(load.connections, i, load.threads);
    lane.source = MakeSource(options, i);
    lane.driver = MakeDriver(target, lane.connections);
    // One read on each connection to each node, so that connecting is not counted as latency.
    for (const std::string& key : probe_keys) {
      ProbeSource probe(key);
      Prepare("reach", *lane.driver, probe,
              {.connections = lane.connections, .max_requests = lane.connections});
    }
  }
  if (options.prefill) Prefill();
}

// Runs a step that comes before measuring, where the first error is the last.
void Runner::Prepare(const std::string& step, Driver& driver, Source& source, Shift shift) const {
  shift.stops_on_error = true;
  Gauge gauge;
  const std::string label = step + " " + target_.address;
  const Tally tally = ProgressLine(label, {&gauge, 1}).Await(std::async(std::launch::async, [&] {
    return RunLoop(driver, source, shift, interrupted_, gauge);
  }));
  if (tally.errors > 0) throw std::runtime_error("cannot " + label + ": " + tally.first_error);
}

// In batches where it can, which is quickest, and small enough for the smallest server.
void Runner::Prefill() const {
  constexpr size_t kBatchBytes = 128 * kKiB;
  constexpr size_t kMaxBatchKeys = 1000;
  Target target = target_;
  target.mode = GrpcMode::kBatch;
  Workload workload = options_.workload;
  // One long line in a file must not make every batch small.
  const size_t value_size = workload.value_file
                                ? static_cast<size_t>(workload.value_file->mean_size())
                                : workload.value_sizes.most;
  const size_t batch_keys =
      std::clamp<size_t>(kBatchBytes / (workload.key_size + value_size), 1, kMaxBatchKeys);
  workload.keys_per_request = target.takes_batches() ? batch_keys : 1;
  PrefillSource source(workload, kBatchBytes);
  Prepare("prefill", *MakeDriver(target, 1), source,
          {.depth = target.takes_batches() ? size_t{2} : batch_keys});
}

Shift Runner::PlanShift(const Stretch& stretch, size_t lane, Clock::time_point start) {
  Shift shift{.connections = lanes_[lane].connections,
              .depth = options_.load.depth,
              .origin = start - round<Clock::duration>(stretch.timeline_offset),
              .end = start + stretch.duration,
              .max_requests = Share(stretch.max_requests, lane, lanes_.size())};
  if (!stretch.rate) return shift;
  shift.overtime = target_.timeout;
  // Staggered, so that the threads' even arrivals interleave.
  const Seconds stagger(static_cast<double>(lane) / *stretch.rate);
  shift.arrivals.emplace(start + round<Clock::duration>(stagger),
                         *stretch.rate / static_cast<double>(lanes_.size()), options_.load.spacing,
                         Random(arrival_seeds_()));
  return shift;
}

Measurement Runner::Run(const Stretch& stretch) {
  struct Part {
    Tally tally;
    Seconds cpu_time;
  };
  std::vector<Gauge> gauges(lanes_.size());
  std::vector<std::future<Part>> parts;
  parts.reserve(lanes_.size());
  const Seconds earlier_cpu_time = CpuTime(CLOCK_PROCESS_CPUTIME_ID);
  const Clock::time_point start = Clock::now();
  for (size_t i = 0; i < lanes_.size(); ++i) {
    parts.push_back(std::async(std::launch::async, [&, i, shift = PlanShift(stretch, i, start)] {
      prctl(PR_SET_TIMERSLACK, 1);  // or each wait may run 50 µs over
      return Part{RunLoop(*lanes_[i].driver, *lanes_[i].source, shift, interrupted_, gauges[i]),
                  CpuTime(CLOCK_THREAD_CPUTIME_ID)};
    }));
  }

  ProgressLine progress(target_.address + " " + stretch.name, gauges);
  Measurement measurement;
  Seconds busiest{0};
  for (std::future<Part>& future : parts) {
    const Part part = progress.Await(std::move(future));
    measurement.tally.Merge(part.tally);
    busiest = std::max(busiest, part.cpu_time);
  }
  measurement.elapsed = Clock::now() - start;
  const Seconds per_cpu =
      (CpuTime(CLOCK_PROCESS_CPUTIME_ID) - earlier_cpu_time) / AllowedCpuCount();
  measurement.busy_share = std::max(busiest, per_cpu) / measurement.elapsed;
  return measurement;
}

}  // namespace lull::loadgen
