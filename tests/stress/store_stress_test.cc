// One writer against more readers than there are cores, while the index grows and shrinks and
// segments are compacted, evicted and reused.

#include <gtest/gtest.h>

#include <array>
#include <atomic>
#include <chrono>
#include <cstring>
#include <functional>
#include <optional>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "server/store/multi_get.h"
#include "server/store/store.h"
#include "server/store/writer.h"

namespace lull::store {
namespace {

constexpr size_t kMemory = 4 << 20;
constexpr uint64_t kKeys = 2048;
constexpr uint64_t kGroupSize = 4;
constexpr uint64_t kSpacing = 32;
#ifdef __SANITIZE_THREAD__
constexpr uint64_t kWrites = 40'000;  // it is far slower, and needs no luck to see a race
#else
constexpr uint64_t kWrites = 150'000;
#endif
constexpr int kReaders = 4;

// A value is this header and a body that follows from it.
struct Stamp {
  uint64_t key;
  uint64_t generation;
  uint64_t checksum;  // of the body
};

std::string ValueFor(uint64_t key, uint64_t generation) {
  const uint64_t mix = (key * 31 + generation) * 0x9e3779b97f4a7c15 >> 32;
  std::string value(sizeof(Stamp) + (mix % 500 == 0 ? 20'000 : mix % 1800), static_cast<char>(mix));
  const std::string_view body = std::string_view{value}.substr(sizeof(Stamp));
  const Stamp stamp{key, generation, std::hash<std::string_view>()(body) ^ generation};
  std::memcpy(value.data(), &stamp, sizeof stamp);
  return value;
}

// The generation, or nothing if the value is torn or another key's.
std::optional<uint64_t> GenerationIn(std::string_view value, uint64_t key) {
  Stamp stamp{};
  if (value.size() < sizeof stamp) return std::nullopt;
  std::memcpy(&stamp, value.data(), sizeof stamp);
  const uint64_t checksum = std::hash<std::string_view>()(value.substr(sizeof stamp));
  const bool whole = stamp.key == key && stamp.checksum == (checksum ^ stamp.generation);
  return whole ? std::optional(stamp.generation) : std::nullopt;
}

// The parameter says whether other keys crowd the memory, so that a miss can be an eviction.
class StoreStress : public testing::TestWithParam<bool> {
 protected:
  StoreStress() {
    for (uint64_t key = 0; key < kKeys; ++key) names_.push_back(std::to_string(key));
    for (uint64_t first = 0; first < kKeys; first += kGroupSize) WriteGroup(first);
  }

  static bool evicting() { return GetParam(); }
  Key K(uint64_t key) const { return store_.MakeKey(0, names_[key]); }

  // Groups in the lower half of the keys are written atomically, and the others one key at a time.
  static bool IsAtomic(uint64_t key) { return key < kKeys / 2; }

  void WriteGroup(uint64_t first) {
    std::atomic<uint64_t>& acknowledged = acknowledged_[first / kGroupSize];
    const uint64_t generation = acknowledged.load(std::memory_order_relaxed) + 1;
    {
      std::optional<Writer::AtomicGroup> group;
      if (IsAtomic(first)) group.emplace(writer_);
      for (uint64_t key = first; key < first + kGroupSize; ++key) {
        if (IsAtomic(first) && generation % 3 == 0) writer_.Delete(K(key));
        writer_.Set(K(key), ValueFor(key, generation));
      }
    }
    acknowledged.store(generation, std::memory_order_release);
  }

  // Half of all choices fall on four groups, where readers and the writer collide.
  static uint64_t AnyGroup(std::mt19937_64& random) {
    const uint64_t key = random() % 2 == 0 ? random() % kKeys : kKeys / 2 - 8 + random() % 16;
    return key / kGroupSize * kGroupSize;
  }

  void Write() {
    std::mt19937_64 random(kReaders);
    for (uint64_t i = 0; i < kWrites || (verified_ <= 10'000 && !HasFailure()); ++i) {
      writes_.store(i, std::memory_order_relaxed);
      if (i % 4 == 0) WriteGroup(AnyGroup(random));
      // Other keys come and go in waves, which splits and merges tables.
      const std::string passing = "passing" + std::to_string(i % 10'000);
      if (i / 10'000 % 2 == 0) {
        writer_.Set(store_.MakeKey(0, passing), std::string(evicting() ? 400 : 0, 'p'));
      } else {
        writer_.Delete(store_.MakeKey(0, passing));
      }
      if (i % 64 == 0) writer_.Maintain();
    }
    writer_.Report();
  }

  // Checks one answer against the least generation that it may have, and returns its generation.
  uint64_t Verify(const std::optional<Entry>& entry, uint64_t key, uint64_t least) {
    if (!entry) {
      EXPECT_TRUE(evicting()) << "key " << key << " is falsely missing";
      return least;
    }
    const std::optional<uint64_t> generation = GenerationIn(ValueBytes(entry->value()).view(), key);
    EXPECT_TRUE(generation) << "key " << key << " is torn";
    EXPECT_GE(generation.value_or(least), least) << "key " << key << " is stale";
    verified_.fetch_add(1, std::memory_order_relaxed);
    return generation.value_or(least);
  }

  // Once one key of an atomic group has shown a generation, no later read may show an older one.
  void ReadOneByOne(const View& view, uint64_t first, uint64_t least) {
    for (uint64_t key = first; key < first + kGroupSize; ++key) {
      const Lookup lookup = view.Find(K(key));
      if (lookup.contended) continue;
      const uint64_t generation = Verify(lookup.entry, key, least);
      if (IsAtomic(key)) least = generation;
      if (key % 2 == 0) view.CountRead(K(key), lookup.entry);
    }
  }

  // At any instant, no key of a group is newer than the one before it, which was written first.
  void ReadTogether(const View& view, uint64_t first, uint64_t least) {
    MultiGet get(view);
    for (uint64_t key = first; key < first + kGroupSize; ++key) {
      // Reads of an absent key give the writer time to come between two that matter.
      for (uint64_t i = 0; i < kSpacing; ++i) get.Add(i == 0 ? K(key) : absent_);
    }
    if (!get.Run()) return;
    for (uint64_t i = kGroupSize; i-- > 0;) {
      const std::optional<Entry>& entry = get.reads()[i * kSpacing].entry;
      const uint64_t generation = Verify(entry, first + i, least);
      const bool compared = i + 1 < kGroupSize && entry && get.reads()[(i + 1) * kSpacing].entry;
      EXPECT_TRUE(!IsAtomic(first) || !compared || generation == least) << "half of a group";
      least = generation;
    }
  }

  // Holds an item while the writer gets through a good part of the memory, or stops to wait.
  void ReadSlowly(const View& view, uint64_t key, uint64_t least) {
    const Lookup lookup = view.Find(K(key));
    for (int i = 0; i < 4; ++i) {
      const uint64_t before = writes_.load(std::memory_order_relaxed);
      std::this_thread::sleep_for(std::chrono::microseconds(500));
      if (writes_.load(std::memory_order_relaxed) == before) break;
    }
    if (!lookup.contended) Verify(lookup.entry, key, least);
  }

  void Read(int seed) {
    rcu::ReaderThread thread;
    const Reader reader(store_);
    std::mt19937_64 random(seed);
    while (!done_.load(std::memory_order_relaxed) && !HasFailure()) {
      for (int i = 0; i < 16; ++i) {
        const uint64_t first = AnyGroup(random);
        const uint64_t least = acknowledged_[first / kGroupSize].load(std::memory_order_acquire);
        const rcu::ReadScope scope(thread);
        const View view = reader.Open(scope);
        i % 2 == 0 ? ReadOneByOne(view, first, least) : ReadTogether(view, first, least);
        if (seed == 0 && i == 0) ReadSlowly(view, first, least);
      }
      thread.GoOffline();
      std::this_thread::yield();
    }
  }

  Store store_{{.memory_limit = kMemory, .max_value_size = kMemory / 4, .hash_seed = 1}};
  Writer writer_{store_, [] {}};
  const Key absent_ = store_.MakeKey(0, "absent");
  std::vector<std::string> names_;
  std::array<std::atomic<uint64_t>, kKeys / kGroupSize> acknowledged_{};
  std::atomic<uint64_t> writes_ = 0;
  std::atomic<uint64_t> verified_ = 0;
  std::atomic<bool> done_ = false;
};

TEST_P(StoreStress, NoReadIsTornStaleOrFalselyMissing) {
  {
    std::vector<std::jthread> readers;
    readers.reserve(kReaders);
    for (int i = 0; i < kReaders; ++i) readers.emplace_back([this, i] { Read(i); });
    Write();
    done_ = true;
  }
  EXPECT_GT(verified_, 10'000);
  EXPECT_GT(store_.stats().grace_periods.count, 100);
  EXPECT_EQ(store_.stats().changes.evictions > 0, evicting());
}

INSTANTIATE_TEST_SUITE_P(Crowded, StoreStress, testing::Bool());

// One of two keys is there at every instant, though each lookup may come while its key is away.
TEST(StoreStressOfAbsence, NoReadMissesBothOfTwoKeysThatTakeTurns) {
  Store store({.memory_limit = kMemory, .max_value_size = 1, .hash_seed = 1});
  Writer writer(store, [] {});
  const std::array keys = {store.MakeKey(0, "a"), store.MakeKey(0, "b")};
  const Key absent = store.MakeKey(0, "absent");
  writer.Set(keys[0], "v");
  std::atomic<uint64_t> empty_reads = 0;
  std::jthread reading([&](const std::stop_token& stop) {
    rcu::ReaderThread thread;
    const Reader reader(store);
    for (; !stop.stop_requested(); thread.GoOffline()) {
      const rcu::ReadScope scope(thread);
      const View view = reader.Open(scope);
      MultiGet get(view);
      for (uint64_t i = 0; i < 2 * kSpacing; ++i) {
        get.Add(i % kSpacing == 0 ? keys[i / kSpacing] : absent);
      }
      if (get.Run() && !get.reads()[0].entry && !get.reads()[kSpacing].entry) ++empty_reads;
    }
  });
  for (uint64_t i = 0; i < kWrites; ++i) {
    writer.Set(keys[(i + 1) % 2], "v");
    writer.Delete(keys[i % 2]);
  }
  reading = {};
  EXPECT_EQ(empty_reads, 0);
}

}  // namespace
}  // namespace lull::store
