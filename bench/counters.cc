// What counting a hit costs: one shared counter against one for each thread.

#include <benchmark/benchmark.h>

#include <atomic>
#include <cstdint>
#include <numeric>
#include <stop_token>
#include <vector>

#include "bench/race.h"
#include "common/check.h"

namespace lull::bench {
namespace {

enum class Sharing : uint8_t { kShared, kPerThread };

template <Sharing kSharing, size_t kAlignment>
struct alignas(kAlignment) Counter {
  void Increment() {
    if constexpr (kSharing == Sharing::kShared) {
      count.fetch_add(1, std::memory_order_relaxed);
    } else {
      count.store(count.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
    }
  }

  std::atomic<uint64_t> count = 0;
};

template <Sharing kSharing, size_t kAlignment>
void Count(benchmark::State& state) {
  const size_t threads = state.range(0);
  std::vector<Counter<kSharing, kAlignment>> counters(kSharing == Sharing::kShared ? 1 : threads);
  std::atomic<size_t> started = 0;
  std::atomic<uint64_t> expected = 0;
  const Task task = [&](const std::stop_token& stop) {
    auto& counter = counters[started++ % counters.size()];
    uint64_t increments = 0;
    for (; !stop.stop_requested(); increments += kGroup) {
      for (size_t i = 0; i < kGroup; ++i) counter.Increment();
    }
    expected += increments;
    return increments;
  };
  const std::vector<double> rates = Race(state, std::vector(threads, task));
  state.counters["increments"] = std::reduce(rates.begin(), rates.end());

  uint64_t total = 0;
  for (const auto& counter : counters) total += counter.count;
  Check(total == expected, "no increment is lost");
}

void Cases(benchmark::internal::Benchmark* family) {
  family->Apply(OneIteration)->ArgName("threads")->ArgsProduct({ThreadCounts(Cores())});
}

BENCHMARK(Count<Sharing::kShared, 64>)->Name("counters/shared")->Apply(Cases);
BENCHMARK(Count<Sharing::kPerThread, 8>)->Name("counters/per thread, adjacent")->Apply(Cases);
BENCHMARK(Count<Sharing::kPerThread, 64>)->Name("counters/per thread, padded")->Apply(Cases);

}  // namespace
}  // namespace lull::bench
