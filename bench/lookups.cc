// Lookups per second: the store beside other concurrent maps.

#include <benchmark/benchmark.h>

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <stop_token>

#include "bench/maps/lfht_map.h"
#include "bench/maps/locking_maps.h"
#include "bench/maps/lull_map.h"
#include "bench/race.h"
#include "bench/scale.h"
#include "bench/workload.h"
#include "common/check.h"

namespace lull::bench {
namespace {

template <Map M>
std::unique_ptr<M> Filled(uint64_t keys) {
  auto map = std::make_unique<M>(keys);
  {
    typename M::Session session(*map);
    for (uint64_t id = 0; id < keys; ++id) session.Set(Key(id), Value::Of(id));
  }
  map->Settle();
  return map;
}

// Reads keys below `range`, `batch` to a call.
template <Map M>
uint64_t Read(M& map, uint64_t range, size_t batch, const std::stop_token& stop) {
  typename M::Session session(map);
  Random random;
  std::array<Key, kGroup> keys;
  std::array<std::optional<Value>, kGroup> found;
  uint64_t reads = 0;
  for (; !stop.stop_requested(); reads += kGroup) {
    for (Key& key : keys) key = Key(random.Below(range));
    for (size_t i = 0; i < kGroup; i += batch) {
      session.Get(Keys(keys).subspan(i, batch), Found(found).subspan(i, batch));
    }
    for (size_t i = 0; i < kGroup; ++i) {
      Check(found[i].has_value(), "a stored key is found");
      found[i]->Verify(keys[i].id());
    }
  }
  return reads;
}

template <Map M>
uint64_t Overwrite(M& map, uint64_t range, const std::stop_token& stop) {
  typename M::Session session(map);
  Random random;
  return WriteSteadily(stop, [&](uint64_t write) {
    const uint64_t id = random.Below(range);
    session.Set(Key(id), Value::Of(id, write));
  });
}

template <Map M>
void Lookups(benchmark::State& state) {
  const uint64_t keys = scale.MillionKeys(1);
  // Kept from case to case, since filling takes longer than measuring.
  static const std::unique_ptr<M> map = Filled<M>(keys);
  const uint64_t range = state.range(2) != 0 ? 1 : keys;
  const size_t batch = state.range(3);
  RaceReaders(
      state, [&](const std::stop_token& stop) { return Read(*map, range, batch, stop); },
      [&](const std::stop_token& stop) { return Overwrite(*map, range, stop); });
}

template <int64_t... kBatches>
void Cases(benchmark::internal::Benchmark* family) {
  family->Apply(OneIteration)->ArgNames({"readers", "writers", "hot", "batch"});
  for (const int64_t writers : {0, 1}) {
    family->ArgsProduct({ThreadCounts(Cores() - writers), {writers}, {0, 1}, {kBatches...}});
  }
}

BENCHMARK(Lookups<LullMap>)->Name("lookups/Lull")->Apply(Cases<1, kGroup>);
BENCHMARK(Lookups<UnprefetchedLullMap>)->Name("lookups/Lull, no prefetch")->Apply(Cases<kGroup>);
BENCHMARK(Lookups<LfhtMap>)->Name("lookups/cds_lfht")->Apply(Cases<1, kGroup>);
BENCHMARK(Lookups<TbbMap>)->Name("lookups/TBB")->Apply(Cases<1, kGroup>);
BENCHMARK(Lookups<CuckooMap>)->Name("lookups/libcuckoo")->Apply(Cases<1, kGroup>);

}  // namespace
}  // namespace lull::bench
