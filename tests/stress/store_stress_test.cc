// One writer against more readers than there are cores, while the index grows and shrinks,
// segments are compacted, evicted and reused, and values are compressed with changing dictionaries.

#include <gtest/gtest.h>

#include <algorithm>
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
#include "tests/store/sample_values.h"
#include "tests/support/patience.h"

namespace lull::store {
namespace {

constexpr uint64_t kKeys = 2048;
constexpr uint64_t kGroupSize = 4;
constexpr uint64_t kSpacing = 32;
#ifdef __SANITIZE_THREAD__
constexpr uint64_t kWrites = 40'000;  // it is far slower, and needs no luck to see a race
#else
constexpr uint64_t kWrites = 150'000;
#endif
constexpr int kReaders = 4;
// Each has values of its own kind.
constexpr uint64_t kEras = 4;

// A value is a body and then this.
struct Stamp {
  uint64_t key;
  uint64_t generation;
  uint64_t checksum;  // of the body
};

std::string ValueFor(uint64_t key, uint64_t generation, size_t kind) {
  static const SampleValues kValues;
  const uint64_t mix = (key * 31 + generation) * 0x9e3779b97f4a7c15 >> 32;
  std::string value = kValues.Make(kind, "", mix, mix % 500 == 0 ? 20'000 : mix % 1800);
  const Stamp stamp{key, generation, std::hash<std::string_view>()(value) ^ generation};
  return value.append(reinterpret_cast<const char*>(&stamp), sizeof stamp);
}

// The generation, or nothing if the value is torn or another key's.
std::optional<uint64_t> GenerationIn(std::string_view value, uint64_t key) {
  Stamp stamp{};
  if (value.size() < sizeof stamp) return std::nullopt;
  const std::string_view body = value.substr(0, value.size() - sizeof stamp);
  std::memcpy(&stamp, value.data() + body.size(), sizeof stamp);
  const uint64_t checksum = std::hash<std::string_view>()(body);
  const bool whole = stamp.key == key && stamp.checksum == (checksum ^ stamp.generation);
  return whole ? std::optional(stamp.generation) : std::nullopt;
}

// The parameter says whether other keys crowd the memory, so that a miss can be an eviction.
class StoreStress : public testing::TestWithParam<bool> {
 protected:
  StoreStress() {
    for (uint64_t key = 0; key < kKeys; ++key) names_.push_back(std::to_string(key));
    for (uint64_t first = 0; first < kKeys; first += kGroupSize) WriteGroup(first);
    AddBallast();
  }

  static bool evicting() { return GetParam(); }
  static size_t memory() { return evicting() ? 5 << 20 : 16 << 20; }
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
        writer_.Set(K(key), ValueFor(key, generation, era_));
      }
    }
    acknowledged.store(generation, std::memory_order_release);
  }

  // A roomy cache compresses only while it is over half full, and trains only out of what it saves.
  void AddBallast() {
    if (evicting()) return;
    for (size_t bytes = 0; bytes < memory() / 2; bytes += noise_.size()) {
      writer_.Set(store_.MakeKey(1, std::to_string(bytes)), noise_);
    }
    const std::string saving(16'000, 's');
    for (int mib = 0; mib <= 4; ++mib) {
      for (int i = 0; i < 64; ++i)
        writer_.Set(store_.MakeKey(2, std::to_string(64 * mib + i)), saving);
      // The newest values are left alone.
      Await([&] { return compression().original_bytes >= 64 * saving.size() * mib; });
    }
  }

  // These leave the key's generation as it is.
  void Rewrite(uint64_t key, uint64_t way) {
    const std::optional<Entry> found = writer_.view().Find(K(key).Peeking()).entry;
    if (!found) return;
    rewritten_compressed_[way] += found->value().compressed() ? 1 : 0;
    const Time later = writer_.now() + std::chrono::hours(1);
    if (way == 0) {
      writer_.Touch(K(key), found->expires_at() == kNever ? later : kNever);
    } else if (way == 1) {
      writer_.Invalidate(K(key), {}, std::nullopt);
      writer_.ReleaseLease(K(key), writer_.GrantLease(K(key), {later}));
    } else {
      writer_.Update(K(key), [](const std::optional<Entry>& old, Draft& draft) {
        if (old) draft = old->ToDraft();
        return old ? Outcome::kDone : Outcome::kAbsent;
      });
    }
  }

  // Readers may hold items whose dictionaries this retires. They never find a key missing.
  void FlushAndRefill(bool all) {
    {
      const Writer::AtomicGroup group(writer_);
      all ? writer_.FlushAll() : writer_.Flush(0);
      for (uint64_t key = 0; key < kKeys; ++key) {
        writer_.Set(K(key), ValueFor(key, acknowledged_[key / kGroupSize], era_));
      }
    }
    if (all) AddBallast();
  }

  CompressionStats compression() {
    writer_.Report();
    return store_.stats().compression;
  }

  // The background thread gives way to all others, so on a busy machine it must be waited for.
  template <class Condition>
  void Await(Condition condition) {
    awaiting_ = true;
    EXPECT_TRUE(Eventually([&] {
      writer_.ReadClock();
      while (writer_.Maintain() <= writer_.now()) {
      }
      return HasFailure() || condition();
    }));
    awaiting_ = false;
  }

  // Writes go on, since only new values lead to a training.
  void AwaitCompression(uint64_t trainings, std::mt19937_64& random) {
    Await([&] {
      const CompressionStats stats = compression();
      for (int i = 0; i < 12; ++i) WriteGroup(random() % kKeys / kGroupSize * kGroupSize);
      for (int i = 0; i < 50; ++i) WritePassing(random() % 10'000);
      return stats.trainings >= trainings && CountCompressed() > kKeys / 16;
    });
  }

  size_t CountCompressed() {
    size_t count = 0;
    for (uint64_t key = 0; key < kKeys; ++key) {
      const std::optional<Entry> entry = writer_.view().Find(K(key).Peeking()).entry;
      count += entry && entry->value().compressed() ? 1 : 0;
    }
    return count;
  }

  // Half of all choices fall on four groups, where readers and the writer collide.
  static uint64_t AnyGroup(std::mt19937_64& random) {
    const uint64_t key = random() % 2 == 0 ? random() % kKeys : kKeys / 2 - 8 + random() % 16;
    return key / kGroupSize * kGroupSize;
  }

  // Other keys come and go in waves, which splits and merges tables.
  void WritePassing(uint64_t step) {
    const std::string name = "passing" + std::to_string(step % 10'000);
    if (step / 10'000 % 2 == 0) {
      writer_.Set(store_.MakeKey(0, name),
                  std::string_view{noise_}.substr(0, evicting() ? 500 : 0));
    } else {
      writer_.Delete(store_.MakeKey(0, name));
    }
  }

  void WriteOnce(std::mt19937_64& random) {
    const uint64_t step = writes_.fetch_add(1, std::memory_order_relaxed);
    if (step % 4 == 0) WriteGroup(AnyGroup(random));
    if (step % 8 == 1) Rewrite(random() % kKeys, step / 8 % rewritten_compressed_.size());
    WritePassing(step);
    if (step % 64 != 0) return;
    writer_.ReadClock();
    writer_.Maintain();
  }

  void Write() {
    std::mt19937_64 random(kReaders);
    for (era_ = 0; era_ < kEras && !HasFailure(); ++era_) {
      // Each change of kind makes the next training slower to come, until all is flushed.
      const uint64_t trainings = compression().trainings + (era_ == 2 ? 0 : 1);
      if (era_ >= 2) FlushAndRefill(/*all=*/era_ == 3);
      for (uint64_t i = 0; i < kWrites / kEras; ++i) {
        if (i == kWrites / kEras / 2) AwaitCompression(trainings, random);
        WriteOnce(random);
      }
    }
    AwaitCompression(0, random);
    EXPECT_TRUE(Eventually(
        [&] { return HasFailure() || (verified_ > 10'000 && verified_compressed_ > 1000); }));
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
    if (entry->value().compressed()) verified_compressed_.fetch_add(1, std::memory_order_relaxed);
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
      const auto began = std::chrono::steady_clock::now();
      for (int i = 0; i < 16; ++i) {
        const uint64_t first = AnyGroup(random);
        const uint64_t least = acknowledged_[first / kGroupSize].load(std::memory_order_acquire);
        const rcu::ReadScope scope(thread);
        const View view = reader.Open(scope);
        i % 2 == 0 ? ReadOneByOne(view, first, least) : ReadTogether(view, first, least);
        if (seed == 0 && i == 0) ReadSlowly(view, first, least);
      }
      thread.GoOffline();
      if (awaiting_.load(std::memory_order_relaxed)) {
        std::this_thread::sleep_for(20 * (std::chrono::steady_clock::now() - began));
      }
      std::this_thread::yield();
    }
  }

  Store store_{
      {.memory_limit = memory(), .max_value_size = memory() / 4, .hash_seed = 1, .compress = true}};
  Writer writer_{store_, [] {}};
  const Key absent_ = store_.MakeKey(0, "absent");
  const std::string noise_ = SampleValues().Noise("", 0, 4000);
  std::vector<std::string> names_;
  uint64_t era_ = 0;
  std::array<uint64_t, 3> rewritten_compressed_{};  // in each way
  std::array<std::atomic<uint64_t>, kKeys / kGroupSize> acknowledged_{};
  std::atomic<uint64_t> writes_ = 0;
  std::atomic<uint64_t> verified_ = 0;
  std::atomic<uint64_t> verified_compressed_ = 0;
  std::atomic<bool> awaiting_ = false;  // so readers leave some CPU to the background thread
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
  EXPECT_GE(compression().trainings, 3);
  EXPECT_GT(compression().compressions, 500);
  EXPECT_GT(compression().decompressions, 1000);
  EXPECT_GT(std::ranges::min(rewritten_compressed_), 10);
}

INSTANTIATE_TEST_SUITE_P(Crowded, StoreStress, testing::Bool());

// One of two keys is there at every instant, though each lookup may come while its key is away.
TEST(StoreStressOfAbsence, NoReadMissesBothOfTwoKeysThatTakeTurns) {
  Store store({.memory_limit = 4 << 20, .max_value_size = 1, .hash_seed = 1});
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
