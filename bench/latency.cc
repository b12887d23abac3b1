// The latency of single lookups while the writer does its heaviest work.

#include <benchmark/benchmark.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <concepts>
#include <cstdint>
#include <latch>
#include <optional>
#include <stop_token>
#include <string>
#include <thread>

#include "bench/maps/lfht_map.h"
#include "bench/maps/locking_maps.h"
#include "bench/maps/lull_map.h"
#include "bench/race.h"
#include "bench/scale.h"
#include "bench/scheduling.h"
#include "bench/workload.h"
#include "common/check.h"
#include "loadgen/measures/latency_histogram.h"

namespace lull::bench {
namespace {

// Several times the slowest lookup, so that a queue forms only behind a stall.
constexpr std::chrono::microseconds kReadInterval{10};
// The writer announces new keys in steps, so that the reader seldom misses in its cache for that.
constexpr uint64_t kInsertStep = 1000;

enum class Misses : uint8_t { kForbidden, kAllowed };
// A reader that only reads the clock shows what the machine itself adds.
enum class Role : uint8_t { kLookUp, kControl };

// A map that this thread writes, and that another reads during each phase.
template <Map M, Role kRole>
class Trial {
 public:
  Trial(benchmark::State& state, uint64_t keys) : state_(state), keys_(keys), map_(keys) {
    Insert(kInsertStep);
  }

  M& map() { return map_; }

  // Adds new keys as fast as the map takes them.
  void Insert(uint64_t count) {
    typename M::Session session(map_);
    const uint64_t first = inserted_.load(std::memory_order_relaxed);
    for (uint64_t id = first; id < first + count; ++id) {
      session.Set(Key(id), Value::Of(id));
      if ((id + 1) % kInsertStep == 0) inserted_.store(id + 1, std::memory_order_release);
    }
  }

  // Reports the latency of reads during `work()`, in nanoseconds.
  template <class Work>
  void Phase(const std::string& name, Misses misses, Work work) {
    std::latch reading(1);
    const std::jthread reader([&](const std::stop_token& stop) {
      const Pin pin(writer_pin_.allowed(), Pin::Cpu::kLast);
      typename M::Session session(map_);
      loadgen::LatencyHistogram latencies;
      reading.count_down();
      const int64_t blocked = TimesBlocked();
      const uint64_t hits = Read(session, latencies, stop);
      state_.counters[name + ".blocked"] = static_cast<double>(TimesBlocked() - blocked);
      Check(hits == latencies.count() || misses == Misses::kAllowed || kRole == Role::kControl,
            "a stored key is found");
      Report(name, latencies, hits);
    });
    reading.wait();
    work();
  }

 private:
  // Reads among the newest keys, and returns the hits. Latency counts from when a read was due, so
  // a stall shows in every read that it delays, also if the phase has ended by then.
  uint64_t Read(typename M::Session& session, loadgen::LatencyHistogram& latencies,
                const std::stop_token& stop) {
    Random random;
    uint64_t hits = 0;
    Clock::time_point end = Clock::time_point::max();
    for (Clock::time_point due = Clock::now(); due < end; due += kReadInterval) {
      const uint64_t inserted = inserted_.load(std::memory_order_acquire);
      const Key key(inserted - 1 - random.Below(std::min(inserted, keys_)));
      std::optional<Value> found;
      while (Clock::now() < due) {
      }
      if (kRole == Role::kLookUp) session.Get({&key, 1}, {&found, 1});
      const Clock::time_point now = Clock::now();
      latencies.Record(now - due);
      if (found) found->Verify(key.id());
      hits += found ? 1 : 0;
      if (stop.stop_requested()) end = std::min(end, now);
    }
    return hits;
  }

  void Report(const std::string& phase, const loadgen::LatencyHistogram& latencies, uint64_t hits) {
    const auto set = [&](const char* name, auto figure) {
      state_.counters[phase + name] = static_cast<double>(figure);
    };
    set(".p50", latencies.Percentile(50).count());
    set(".p99", latencies.Percentile(99).count());
    set(".p99.9", latencies.Percentile(99.9).count());
    set(".max", latencies.max().count());
    set(".hits", static_cast<double>(hits) / static_cast<double>(latencies.count()));
  }

  benchmark::State& state_;
  const uint64_t keys_;
  const Pin writer_pin_{AllowedCpus(), Pin::Cpu::kFirst};
  M map_;
  alignas(64) std::atomic<uint64_t> inserted_ = 0;
};

Clock::duration PhaseLength() { return 5 * scale.window; }

template <class Step>
void RepeatForAPhase(Step step) {
  const Clock::time_point end = Clock::now() + PhaseLength();
  do {
    step();
  } while (Clock::now() < end);
}

template <Role kRole>
void EvictAndFlush(Trial<LullMap, kRole>& trial) {
  LullMap& map = trial.map();
  while (map.Stats().changes.evictions == 0) trial.Insert(kInsertStep);
  trial.Phase("evicting", Misses::kAllowed,
              [&] { RepeatForAPhase([&] { trial.Insert(kInsertStep); }); });

  trial.Phase("flushing", Misses::kAllowed, [&] {
    Check(map.Flush() > 0, "the flush has items to remove");
    // The heavy part comes after the call, when the memory goes back to the kernel.
    RepeatForAPhase([&] {
      map.Settle();
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    });
  });
}

template <Map M, Role kRole = Role::kLookUp>
void Latency(benchmark::State& state) {
  const uint64_t keys = scale.MillionKeys(state.range(0));
  Trial<M, kRole> trial(state, keys);
  for ([[maybe_unused]] auto iteration : state) {
    trial.Phase("growing", Misses::kForbidden, [&] { trial.Insert(keys - kInsertStep); });
    trial.map().Settle();
    trial.Phase("quiet", Misses::kForbidden, [] { std::this_thread::sleep_for(PhaseLength()); });
    if constexpr (std::same_as<M, LullMap>) EvictAndFlush(trial);
  }
}

void Cases(benchmark::internal::Benchmark* family) {
  family->Apply(OneIteration)->ArgName("million_keys")->Arg(1);
}

BENCHMARK(Latency<LullMap>)->Name("latency/Lull")->Apply(Cases)->Arg(10);
BENCHMARK(Latency<LullMap, Role::kControl>)
    ->Name("latency/Lull, no lookups")
    ->Apply(Cases)
    ->Arg(10);
BENCHMARK(Latency<LfhtMap>)->Name("latency/cds_lfht")->Apply(Cases);
BENCHMARK(Latency<TbbMap>)->Name("latency/TBB")->Apply(Cases);
BENCHMARK(Latency<CuckooMap>)->Name("latency/libcuckoo")->Apply(Cases);

}  // namespace
}  // namespace lull::bench
