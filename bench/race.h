#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <functional>
#include <latch>
#include <numeric>
#include <stop_token>
#include <thread>
#include <vector>

#include "bench/scale.h"
#include "common/cpus.h"

// Runs threads against each other for a fixed time. Google Benchmark's own threads each run a fixed
// count, which flatters a lock that lets one finish early and can take hours on a preempted queue
// lock. So a case is one iteration, and its results are counters.

namespace lull::bench {

using Clock = std::chrono::steady_clock;

// Works until it is told to stop, and returns how many operations it did.
using Task = std::function<uint64_t(const std::stop_token&)>;

// Operations between two looks at the stop token, and the size of a batch of lookups.
inline constexpr size_t kGroup = 16;

inline int64_t Cores() { return std::max(2U, AllowedCpuCount()); }

// 1, 2, 4, ... and `most`.
inline std::vector<int64_t> ThreadCounts(int64_t most) {
  std::vector<int64_t> counts;
  for (int64_t count = 1; count < most; count *= 2) counts.push_back(count);
  counts.push_back(most);
  return counts;
}

inline void OneIteration(benchmark::internal::Benchmark* family) {
  family->Iterations(1)->Unit(benchmark::kMillisecond);
}

// Runs each task on a thread of its own. Returns the operations per second of each.
inline std::vector<double> Race(benchmark::State& state, const std::vector<Task>& tasks) {
  std::vector<double> rates(tasks.size());
  for ([[maybe_unused]] auto iteration : state) {
    std::stop_source stop;
    std::latch ready(std::ssize(tasks) + 1);
    std::vector<std::jthread> threads;
    threads.reserve(tasks.size());
    for (size_t i = 0; i < tasks.size(); ++i) {
      threads.emplace_back([&, i] {
        ready.arrive_and_wait();
        const Clock::time_point start = Clock::now();
        const auto operations = static_cast<double>(tasks[i](stop.get_token()));
        rates[i] = operations / std::chrono::duration<double>(Clock::now() - start).count();
      });
    }
    ready.arrive_and_wait();
    std::this_thread::sleep_for(scale.window);
    stop.request_stop();
  }
  return rates;
}

// Takes the number of readers and of writers (0 or 1) from the case's first two arguments.
inline void RaceReaders(benchmark::State& state, const Task& reader, const Task& writer) {
  const int64_t readers = state.range(0);
  std::vector<Task> tasks(readers, reader);
  if (state.range(1) != 0) tasks.push_back(writer);
  const std::vector<double> rates = Race(state, tasks);
  state.counters["reads"] = std::reduce(rates.begin(), rates.begin() + readers);
  state.counters["writes"] = std::reduce(rates.begin() + readers, rates.end());
}

// Calls `write(number)` 100,000 times a second, so that a slow writer does not spare its readers.
template <class Write>
uint64_t WriteSteadily(const std::stop_token& stop, Write write) {
  uint64_t writes = 0;
  for (Clock::time_point due = Clock::now(); !stop.stop_requested();) {
    if (Clock::now() < due) continue;
    write(++writes);
    due += std::chrono::microseconds(10);
  }
  return writes;
}

}  // namespace lull::bench
