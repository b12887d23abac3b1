// Snapshots of caches that compress.

#include <gtest/gtest.h>

#include <map>
#include <optional>
#include <set>
#include <sstream>
#include <string>

#include "tests/snapshot/round_trip.h"
#include "tests/store/await_compression.h"
#include "tests/store/sample_values.h"

namespace lull::snapshot {
namespace {

using store::kMiB, store::TestStore, store::Evict;

class SavedCompressed : public testing::Test {
 protected:
  static constexpr size_t kMemory = 6 * kMiB;

  // With another hash seed each time.
  void Start(size_t memory, Evict evict = Evict::kAll, bool compress = true) {
    cache_.emplace(store::StoreOptions{.memory_limit = memory,
                                       .max_value_size = memory / 4,
                                       .hash_seed = ++seed_,
                                       .evict = evict,
                                       .compress = compress});
  }

  // A key is a number, and tells its value.
  std::string ValueOf(const std::string& key) const {
    const size_t number = std::stoul(key);
    return values_.Make(number / 6000, key, 0, number % 50 == 0 ? 20 : 400 + number * 37 % 2000);
  }

  // False if it was refused.
  bool WriteNext() {
    const std::string key = std::to_string(next_key_++);
    return cache_->Set(key, ValueOf(key)).done();
  }

  // Writes no faster than the cache compresses.
  template <class Condition>
  void WriteUntil(Condition condition) {
    for (int step = 0; !condition(); ++step) {
      ASSERT_LT(step, 1000);
      for (int i = 0; i < 200; ++i) WriteNext();
      ASSERT_TRUE(AwaitCompression(*cache_));
    }
  }

  // Until it has evicted or refused many items.
  void FillUp() {
    WriteUntil([&] { return cache_->evictions() + cache_->stats().changes.refusals > 1000; });
    EXPECT_GT(cache_->stats().compression.original_bytes, kMemory);
    EXPECT_GT(cache_->stats().compression.trainings, 1);
  }

  // Returns how many there are.
  size_t CheckValues() {
    size_t items = 0;
    size_t wrong = 0;
    cache_->writer().view().Scan(0, 0, SIZE_MAX, [&](const store::Entry& entry) {
      ++items;
      wrong += entry.value().ToString() == ValueOf(std::string(entry.key())) ? 0 : 1;
      return true;
    });
    EXPECT_EQ(wrong, 0);
    return items;
  }

  // Returns the statistics afterwards.
  store::Stats ExpectToLoadWhatFits(const std::string& bytes, size_t items) {
    const Restorer::Tally tally = Load(bytes, *cache_);
    EXPECT_GT(tally.without_room, 0);
    EXPECT_EQ(tally.restored + tally.without_room, items);
    EXPECT_EQ(CheckValues(), tally.restored);
    const store::Stats stats = cache_->stats();
    const size_t memory = cache_->store().options().memory_limit;
    EXPECT_GT(stats.memory.items + stats.memory.index + stats.memory.compression, memory / 5 * 4);
    EXPECT_LE(stats.memory.total(), memory);
    return stats;
  }

  void ExpectARestartToKeepEveryItem(Evict evict) {
    Start(kMemory, evict);
    FillUp();
    const store::Stats before = cache_->stats();
    const std::string bytes = Save(*cache_);
    EXPECT_LT(bytes.size(), kMemory);

    Start(kMemory, evict);
    EXPECT_EQ(Load(bytes, *cache_).restored, before.items());
    EXPECT_EQ(cache_->stats().compression.items, before.compression.items);
    EXPECT_EQ(CheckValues(), before.items());
    // Neither training nor reads may evict what a restart has kept.
    for (size_t i = 0; i < 16'000; ++i) cache_->Get(std::to_string(next_key_ - 1 - i % 500));
    cache_->Advance(std::chrono::seconds(2));
    ASSERT_TRUE(AwaitCompression(*cache_));
    EXPECT_EQ(CheckValues(), before.items());
    EXPECT_LE(cache_->stats().memory.total(), kMemory);
  }

  const store::SampleValues values_;
  uint64_t seed_ = 0;
  size_t next_key_ = 0;
  std::optional<TestStore> cache_;
};

TEST_F(SavedCompressed, FullCacheKeepsEveryItem) { ExpectARestartToKeepEveryItem(Evict::kAll); }

TEST_F(SavedCompressed, FullCacheThatMayNotEvictKeepsEveryItem) {
  ExpectARestartToKeepEveryItem(Evict::kNone);
}

TEST_F(SavedCompressed, LoadsWhatFitsWithoutCompressionOrInLessMemory) {
  Start(kMemory);
  FillUp();
  const size_t items = cache_->stats().items();
  const std::string bytes = Save(*cache_);

  Start(kMemory, Evict::kAll, /*compress=*/false);
  EXPECT_EQ(ExpectToLoadWhatFits(bytes, items).compression.items, 0);
  Start(3 * kMiB);
  EXPECT_GT(ExpectToLoadWhatFits(bytes, items).compression.items, 1000);
  Start(kMiB);  // which cannot afford the dictionaries
  ExpectToLoadWhatFits(bytes, items);

  Start(16 * kMemory, Evict::kAll, /*compress=*/false);
  EXPECT_EQ(Load(bytes, *cache_).restored, items);
  EXPECT_EQ(CheckValues(), items);
}

// The most dictionaries that the file's values know by one number.
size_t MostMeaningsOfANumber(const std::string& bytes) {
  std::map<store::DictionaryNumber, std::set<uint64_t>> serials;
  size_t most = 0;
  std::istringstream file(bytes);
  Decode(file, [&](const Stretch& stretch) {
    for (const Record& record : stretch.records) {
      if (record.value.dictionary() == nullptr) continue;
      auto& meanings = serials[store::Compressed(record.value.stored()).dictionary()];
      meanings.insert(record.value.dictionary()->serial());
      most = std::max(most, meanings.size());
    }
  });
  return most;
}

TEST_F(SavedCompressed, BackupHasTheRightBytesThoughDictionariesGiveUpTheirNumbers) {
  Start(kMemory);
  Encoder encoder(cache_->store(), Origin::kCopy);
  StringSink sink;
  const auto add_piece = [&] {
    cache_->WithView([&](const store::View& view) { encoder.Continue(view, sink); });
  };
  for (size_t kind = 0; kind < 3; ++kind) {
    cache_->writer().FlushAll();
    next_key_ = 6000 * kind;
    WriteUntil([&] { return cache_->stats().compression.items > 2500; });
    add_piece();
  }
  while (!encoder.finished()) add_piece();
  EXPECT_GT(MostMeaningsOfANumber(sink.bytes), 1);

  for (const bool compress : {true, false}) {
    Start(4 * kMemory, Evict::kAll, compress);
    EXPECT_EQ(Load(sink.bytes, *cache_).restored, encoder.items());
    EXPECT_EQ(CheckValues(), encoder.items());
    EXPECT_EQ(cache_->stats().compression.dictionaries > 2, compress);
  }
}

}  // namespace
}  // namespace lull::snapshot
