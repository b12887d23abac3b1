// What each way to protect readers costs them, and what RCU costs the writer.

#include <benchmark/benchmark.h>

#include <cstdint>
#include <stop_token>

#include "bench/race.h"
#include "bench/schemes/locks.h"
#include "bench/schemes/reclaimers.h"
#include "bench/workload.h"

namespace lull::bench {
namespace {

template <class Session>
void Quiesce(Session& session) {
  if constexpr (requires { session.Quiesce(); }) session.Quiesce();
}

template <Scheme S>
Task Reader(S& scheme) {
  return [&](const std::stop_token& stop) {
    typename S::Session session{scheme};
    Random random;
    uint64_t reads = 0;
    for (; !stop.stop_requested(); reads += kGroup) {
      for (size_t i = 0; i < kGroup; ++i) {
        const size_t slot = random.Below(kSlots);
        session.Get(slot).Verify(slot);
      }
      Quiesce(session);
    }
    return reads;
  };
}

template <class Session>
void Write(Session& session, uint64_t write) {
  const size_t slot = write % kSlots;
  session.Set(slot, Value::Of(slot, write));
  Quiesce(session);
}

template <Scheme S>
void Reads(benchmark::State& state) {
  S scheme;
  RaceReaders(state, Reader(scheme), [&](const std::stop_token& stop) {
    typename S::Session session{scheme};
    return WriteSteadily(stop, [&](uint64_t write) { Write(session, write); });
  });
}

// The writer goes flat out, and its time runs until the last node is freed.
template <Scheme S>
void Updates(benchmark::State& state) {
  S scheme;
  RaceReaders(state, Reader(scheme), [&](const std::stop_token& stop) {
    typename S::Session session(scheme);
    uint64_t writes = 0;
    while (!stop.stop_requested()) Write(session, ++writes);
    scheme.AwaitFrees();
    return writes;
  });
}

void ReadCases(benchmark::internal::Benchmark* family) {
  family->Apply(OneIteration)->ArgNames({"readers", "writers"});
  family->ArgsProduct({ThreadCounts(Cores()), {0}})->ArgsProduct({ThreadCounts(Cores() - 1), {1}});
}

void UpdateCases(benchmark::internal::Benchmark* family) {
  family->Apply(OneIteration)->ArgNames({"readers", "writers"});
  family->Args({0, 1})->ArgsProduct({ThreadCounts(Cores() - 1), {1}});
}

BENCHMARK(Reads<Locked<Mutex>>)->Name("protection/mutex")->Apply(ReadCases);
BENCHMARK(Reads<Locked<TicketLock>>)->Name("protection/ticket spinlock")->Apply(ReadCases);
BENCHMARK(Reads<Locked<McsLock>>)->Name("protection/MCS spinlock")->Apply(ReadCases);
BENCHMARK(Reads<Locked<ReaderWriterLock>>)->Name("protection/reader-writer lock")->Apply(ReadCases);
BENCHMARK(Reads<Locked<BigReaderLock>>)->Name("protection/big-reader lock")->Apply(ReadCases);
BENCHMARK(Reads<Seqlock>)->Name("protection/seqlock")->Apply(ReadCases);
BENCHMARK(Reads<HazardPointers>)->Name("protection/hazard pointers")->Apply(ReadCases);
BENCHMARK(Reads<Epochs>)->Name("protection/epochs")->Apply(ReadCases);
BENCHMARK(Reads<Rcu<urcu_mb_flavor>>)->Name("protection/RCU mb")->Apply(ReadCases);
BENCHMARK(Reads<Rcu<urcu_memb_flavor>>)->Name("protection/RCU membarrier")->Apply(ReadCases);
BENCHMARK(Reads<Rcu<urcu_qsbr_flavor>>)->Name("protection/RCU QSBR")->Apply(ReadCases);

BENCHMARK(Updates<Rcu<urcu_mb_flavor, Reclaim::kSynchronize>>)
    ->Name("updates/mb, synchronize_rcu")
    ->Apply(UpdateCases);
BENCHMARK(Updates<Rcu<urcu_mb_flavor>>)->Name("updates/mb, call_rcu")->Apply(UpdateCases);
BENCHMARK(Updates<Rcu<urcu_memb_flavor, Reclaim::kSynchronize>>)
    ->Name("updates/membarrier, synchronize_rcu")
    ->Apply(UpdateCases);
BENCHMARK(Updates<Rcu<urcu_memb_flavor>>)->Name("updates/membarrier, call_rcu")->Apply(UpdateCases);
BENCHMARK(Updates<Rcu<urcu_qsbr_flavor, Reclaim::kSynchronize>>)
    ->Name("updates/QSBR, synchronize_rcu")
    ->Apply(UpdateCases);
BENCHMARK(Updates<Rcu<urcu_qsbr_flavor>>)->Name("updates/QSBR, call_rcu")->Apply(UpdateCases);

}  // namespace
}  // namespace lull::bench
