// The longest that a small write waits for the store's upkeep, and whether a reader ever does.

#include <benchmark/benchmark.h>
#include <sys/prctl.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <latch>
#include <stop_token>
#include <string>
#include <thread>
#include <utility>

#include "bench/maps/map.h"
#include "bench/race.h"
#include "bench/scale.h"
#include "bench/scheduling.h"
#include "bench/workload.h"
#include "common/check.h"
#include "common/units.h"
#include "server/rcu/reader_thread.h"
#include "server/store/store.h"
#include "server/store/writer.h"

namespace lull::bench {
namespace {

constexpr size_t kValueSize = 100;
constexpr std::chrono::hours kTtl{1};
constexpr uint64_t kWritesPerStep = 1000;
constexpr int kReadsPerTiming = 16;

// Moved on to make items expire.
std::atomic<store::Clock::duration> skipped_time;

store::Time Now() { return store::Clock::now() + skipped_time.load(std::memory_order_relaxed); }

// A store that this thread writes new keys to, while another reads the old ones.
class Cache {
 public:
  Cache(benchmark::State& state, size_t memory)
      : state_(state), store_({memory, kValueSize, kHashSeed, Now}), writer_(store_, [] {}) {}

  void RunPhases() {
    std::latch reading(1);
    const std::jthread reader([&](const std::stop_token& stop) { Read(reading, stop); });
    reading.wait();

    while (Counts().evictions == 0) Write(kWritesPerStep, /*half_expire=*/true);
    EndPhase("growing");
    const uint64_t capacity = written_;

    skipped_time = skipped_time.load() + kTtl;
    Write(capacity / 2);
    Check(Counts().expiries > capacity / 3, "the writes have taken the expired items' room");
    EndPhase("expiring");

    // Every item gets all the laps that it can earn, so none is ready to go.
    for (unsigned lap = 0; lap < store::Item::kMaxFrequency; ++lap) UseAll();
    Write(capacity);
    Check(Counts().evictions > capacity / 2, "the writes have evicted");
    EndPhase("evicting");

    Timed([&] { writer_.Set(store_.MakeKey(1, "lone"), value_); });
    Timed([&] { writer_.Flush(1); });
    Write(capacity / 16);
    Timed([&] { writer_.FlushAll(); });
    Write(capacity / 16);
    while (Timed([] {}) <= writer_.now()) {
    }
    EndPhase("flushing");
  }

 private:
  // A write that arrives as a slice of upkeep begins waits for both. Returns when more is due.
  template <class Change>
  store::Time Timed(Change change) {
    writer_.ReadClock();
    const store::Time due = writer_.Maintain();
    change();
    const std::chrono::nanoseconds now = ThreadCpuTime();
    longest_ = std::max(longest_, now - std::exchange(mark_, now));
    return due;
  }

  void Write(uint64_t count, bool half_expire = false) {
    mark_ = ThreadCpuTime();
    for (; count > 0; --count, ++written_) {
      const Key key(written_);
      const bool expires = half_expire && written_ % 2 == 0;
      Timed([&] {
        writer_.Set(store_.MakeKey(0, key.bytes()), value_,
                    {.expires_at = expires ? writer_.now() + kTtl : store::kNever});
      });
      if (written_ % kWritesPerStep == 0) readable_.store(written_ + 1, std::memory_order_relaxed);
    }
  }

  void UseAll() {
    for (uint64_t id = 0; id < written_; ++id)
      writer_.view().Find(store_.MakeKey(0, Key(id).bytes()));
  }

  void Read(std::latch& reading, const std::stop_token& stop) {
    const Pin pin(writer_pin_.allowed(), Pin::Cpu::kLast);
    rcu::ReaderThread thread;
    const store::Reader reader(store_);
    Random random;
    reading.count_down();
    const int64_t blocked = TimesBlocked();
    std::chrono::nanoseconds longest{};
    for (std::chrono::nanoseconds mark = ThreadCpuTime(); !stop.stop_requested();) {
      for (int i = 0; i < kReadsPerTiming; ++i) {
        const Key name(random.Below(readable_.load(std::memory_order_relaxed)));
        const store::Key key = store_.MakeKey(0, name.bytes());
        {
          const rcu::ReadScope scope(thread);
          const store::View view = reader.Open(scope);
          view.CountRead(key, view.Find(key).entry);
        }
        thread.GoOffline();
      }
      const std::chrono::nanoseconds now = ThreadCpuTime();
      longest = std::max(longest, now - std::exchange(mark, now));
    }
    // The control: a virtual machine that is paused charges the pause to both threads.
    state_.counters["reader.longest"] = static_cast<double>(longest.count());
    const auto times = static_cast<double>(TimesBlocked() - blocked);
    state_.counters["reader.blocked"] = times;
  }

  store::ChangeCounts Counts() {
    writer_.Report();
    return store_.stats().changes;
  }

  void EndPhase(const std::string& name) {
    state_.counters[name + ".longest"] = static_cast<double>(std::exchange(longest_, {}).count());
    mark_ = ThreadCpuTime();
  }

  benchmark::State& state_;
  const Pin writer_pin_{AllowedCpus(), Pin::Cpu::kFirst};
  store::Store store_;
  store::Writer writer_;
  const std::string value_ = std::string(kValueSize, 'v');
  uint64_t written_ = 0;
  std::chrono::nanoseconds mark_{};
  std::chrono::nanoseconds longest_{};
  alignas(64) std::atomic<uint64_t> readable_ = 1;
};

// Where the kernel is slow to provide a huge page, that hides the store's own work.
void Stalls(benchmark::State& state) {
  prctl(PR_SET_THP_DISABLE, state.range(1) == 0 ? 1 : 0, 0, 0, 0);
  {
    Cache cache(state, state.range(0) * kMiB / scale.key_divisor);
    for ([[maybe_unused]] auto iteration : state) cache.RunPhases();
  }
  prctl(PR_SET_THP_DISABLE, 0, 0, 0, 0);
}

// One run takes minutes, and its maximum is of a hundred million writes.
BENCHMARK(Stalls)
    ->Name("stalls/Lull")
    ->Apply(OneIteration)
    ->Repetitions(1)
    ->ArgNames({"mib", "huge_pages"})
    ->ArgsProduct({{256, 4096}, {1, 0}});

}  // namespace
}  // namespace lull::bench
