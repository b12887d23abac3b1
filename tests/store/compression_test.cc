// What is compressed and when, and what that may cost. The model and stress tests check that no
// operation can tell.

#include <gtest/gtest.h>

#include <chrono>
#include <functional>
#include <string>
#include <thread>
#include <utility>

#include "tests/store/await_compression.h"
#include "tests/store/sample_values.h"
#include "tests/store/test_store.h"

namespace lull::store {
namespace {

using namespace std::chrono_literals;

constexpr size_t kSize = 600;

const SampleValues& Samples() {
  static const SampleValues kValues;
  return kValues;
}

// Gives the value of a key.
using Source = std::function<std::string(const std::string& key)>;

Source OfKind(size_t kind, size_t size = kSize) {
  return [=](const std::string& key) { return Samples().Make(kind, key, 0, size); };
}

std::string Noise(const std::string& key) { return Samples().Noise(key, 0, kSize); }

// Noise that passes for text at a glance.
std::string Base64(const std::string& key) {
  std::string value = Noise(key);
  for (char& byte : value) byte = static_cast<char>('0' + (byte & 63));
  return value;
}

class CompressingStore : public TestStore {
 public:
  explicit CompressingStore(size_t memory = 8 * kMiB, Evict evict = Evict::kAll)
      : TestStore(StoreOptions{.memory_limit = memory,
                               .max_value_size = memory / 4,
                               .hash_seed = 1,
                               .evict = evict,
                               .compress = true}) {}

  size_t limit() const { return store().options().memory_limit; }
  CompressionStats compression() { return stats().compression; }
  double ratio() {
    const CompressionStats now = compression();
    return static_cast<double>(now.original_bytes) / static_cast<double>(now.stored_bytes);
  }

  // Lets the background thread and the writer do all that they can without a grace period, which
  // would take 10 ms each time.
  void CatchUp() {
    rcu::ReaderThread::Current()->GoOffline();
    Advance(1s);
    for (Time next = now(); next <= now() + 1ms; next = writer().Maintain()) {
      if (next > now()) std::this_thread::sleep_for(50us);
    }
    EXPECT_LE(stats().memory.total(), limit());
  }

  // Writes values that add up to so many times the memory, slowly enough for compression to keep
  // up. Their keys are `prefix` and a number below the result.
  size_t Write(const std::string& prefix, double memories, const Source& source,
               Database database = 0) {
    size_t count = 0;
    for (size_t bytes = 0; static_cast<double>(bytes) < memories * static_cast<double>(limit());) {
      const std::string key = prefix + std::to_string(count++);
      const std::string value = source(key);
      writer().Set(K(key, database), value);
      bytes += value.size();
      if (count % 128 == 0) CatchUp();
    }
    CatchUp();
    return count;
  }

  // Reads each of a range of keys so many times.
  void Read(const std::string& prefix, size_t first, size_t end, size_t times) {
    for (size_t read = 0; read < (end - first) * times; ++read) {
      Get(prefix + std::to_string(first + read % (end - first)));
      if (read % 4096 != 0) continue;
      Advance(1s);
      ASSERT_TRUE(AwaitCompression(*this));
    }
    CatchUp();
  }

  size_t CountCompressed(const std::string& prefix, size_t first, size_t end) {
    size_t count = 0;
    for (size_t i = first; i < end; ++i) {
      const std::optional<Entry> entry = Peek(prefix + std::to_string(i));
      count += entry && entry->value().compressed() ? 1 : 0;
    }
    return count;
  }

  // Of those that are there.
  size_t CountWrong(const std::string& prefix, size_t count, const Source& source) {
    size_t wrong = 0;
    for (size_t i = 0; i < count; ++i) {
      const std::string key = prefix + std::to_string(i);
      const std::optional<Entry> entry = Peek(key);
      wrong += entry && entry->value().ToString() != source(key) ? 1 : 0;
    }
    return wrong;
  }
};

TEST(Compression, DoesNothingUntilTheCacheIsHalfFull) {
  CompressingStore store;
  store.Write("first", 0.44, OfKind(0));
  EXPECT_EQ(store.stats().memory.compression, 0);
  EXPECT_EQ(store.compression().compression_time, 0ns);

  store.Write("second", 0.2, OfKind(0));
  EXPECT_GT(store.compression().items, 0);
  EXPECT_GT(store.compression().compression_time, 0ns);
}

TEST(Compression, HoldsSeveralTimesAsMuchOfValuesTooShortToShrinkAlone) {
  CompressingStore store(32 * kMiB);
  const size_t count = store.Write("", 1.5, OfKind(0, 200));
  EXPECT_EQ(store.evictions(), 0);
  EXPECT_EQ(store.CountPresent("", count), count);
  EXPECT_EQ(store.CountWrong("", count, OfKind(0, 200)), 0);
  EXPECT_EQ(store.compression().original_bytes, 200 * store.compression().items);
}

TEST(Compression, KeepsVersionsFlagsAndExpiries) {
  CompressingStore store;
  store.Write("before", 0.6, OfKind(0));
  const Time expiry = TestStore::now() + 1h;
  const Version version =
      store.Set("key", OfKind(0)("key"), {.flags = 7, .expires_at = expiry}).version;
  const uint64_t sets = store.stats().changes.sets + store.Write("after", 1, OfKind(0));

  const Entry entry = store.Peek("key").value();
  EXPECT_TRUE(entry.value().compressed());
  EXPECT_EQ(std::tuple(entry.version(), entry.flags(), entry.expires_at()),
            std::tuple(version, 7, expiry));
  EXPECT_EQ(store.stats().changes.sets, sets);
  store.Advance(1h);
  store.CatchUp();
  EXPECT_EQ(store.stats().changes.expiries, 1);
}

TEST(Compression, DecompressesWhatBecomesHotAndCompressesWhatCools) {
  CompressingStore store;
  const size_t count = store.Write("", 6, OfKind(0));
  const size_t first = count - 3000;
  ASSERT_GT(store.CountCompressed("", first, first + 1000), 990);
  store.Read("", first, first + 500, 100);
  EXPECT_EQ(store.CountCompressed("", first, first + 500), 0);

  store.Read("", first + 500, first + 1000, 2000);
  store.Write("more", 0.1, OfKind(0));
  EXPECT_EQ(store.CountCompressed("", first + 500, first + 1000), 0);
  EXPECT_GT(store.CountCompressed("", first, first + 500), 450);
  EXPECT_EQ(store.CountWrong("", count, OfKind(0)), 0);
}

TEST(Compression, LeavesHotKeysUncompressedWhenTheyAreRewritten) {
  CompressingStore store;
  store.Write("cold", 1, OfKind(0));
  const size_t hot = store.Write("hot", 0.02, OfKind(0));
  store.Read("hot", 0, hot, 100);
  store.Write("hot", 0.02, OfKind(0));
  store.Write("more", 1, OfKind(0));
  EXPECT_EQ(store.CountPresent("hot", hot), hot);
  EXPECT_EQ(store.CountCompressed("hot", 0, hot), 0);
}

TEST(Compression, UsesSpareMemoryForWhatIsReadAndEvictsNothingForIt) {
  CompressingStore store;
  const size_t count = store.Write("", 1, OfKind(0));
  const size_t before = store.compression().items;
  store.Read("", 0, count, 12);
  EXPECT_LT(store.compression().items, before * 7 / 8);
  EXPECT_EQ(store.evictions(), 0);
}

TEST(Compression, ReadingEverythingEvictsLittle) {
  CompressingStore store;
  const size_t count = store.Write("", 5, OfKind(0));
  const size_t held = store.stats().items();
  store.Read("", count - held, count, 12);
  EXPECT_GT(store.compression().hot_bytes, 0);
  EXPECT_GT(store.stats().items(), held * 8 / 10);
}

TEST(Compression, TrainsAnewWhenTheDataChangesAndRetiresTheOldDictionary) {
  CompressingStore store;
  const size_t count = store.Write("old", 1.5, OfKind(0, 300));
  const double before = store.ratio();
  ASSERT_EQ(store.compression().dictionaries, 1);
  store.Write("new", 2, OfKind(4, 300));
  EXPECT_GT(store.ratio(), before * 0.9);
  EXPECT_EQ(store.compression().dictionaries, 2);
  for (size_t i = 0; i < count; ++i) store.writer().Delete(store.K("old" + std::to_string(i)));
  store.CatchUp();
  EXPECT_EQ(store.compression().dictionaries, 1);
}

TEST(Compression, StopsTrainingWhileTheDataStaysAlike) {
  CompressingStore store;
  store.Write("first", 3, OfKind(0));
  const uint64_t trainings = store.compression().trainings;
  store.Write("second", 3, OfKind(0));
  EXPECT_LE(store.compression().trainings, trainings + 1);
}

TEST(Compression, ServesMoreKindsAtOnceThanItHasDictionaries) {
  CompressingStore alone;
  alone.Write("", 1.5, OfKind(0, 300));
  const double ratio_alone = alone.ratio();
  alone.writer().FlushAll();

  const Source mixed = [](const std::string& key) { return OfKind(std::stoul(key) % 6, 300)(key); };
  const size_t count = alone.Write("", 4, mixed);
  EXPECT_GT(alone.ratio(), ratio_alone * 0.75);
  EXPECT_GT(alone.compression().dictionaries, 1);
  EXPECT_EQ(alone.CountWrong("", count, mixed), 0);
}

TEST(Compression, LongLivedItemsDoNotKeepOldDictionariesForEver) {
  CompressingStore store(8 * kMiB, Evict::kNone);
  store.Write("ballast", 0.45, Noise);
  for (size_t kind = 0; kind < 8; ++kind) {
    const std::string prefix = std::to_string(kind) + ":";
    const size_t count = store.Write(prefix, 0.5, OfKind(kind, 300));
    ASSERT_EQ(store.stats().changes.refusals, 0);
    EXPECT_LT(store.Peek(prefix + std::to_string(count * 3 / 4))->footprint(), 150) << kind;
    for (size_t i = 0; i < count; ++i) {
      if (i % 100 != 0) store.writer().Delete(store.K(prefix + std::to_string(i)));
    }
    store.CatchUp();
  }
  EXPECT_LE(store.compression().dictionaries, 3);
  EXPECT_EQ(store.Get("0:10000"), OfKind(0, 300)("0:10000"));
}

TEST(Compression, AFlushOfEverythingDropsTheDictionaries) {
  CompressingStore store;
  store.Write("", 1, OfKind(0), 1);
  const size_t count = store.Write("", 1, OfKind(0));
  store.writer().Flush(1);
  store.CatchUp();
  EXPECT_EQ(store.compression().items, store.CountCompressed("", 0, count));
  EXPECT_GT(store.compression().dictionaries, 0);
  EXPECT_EQ(store.CountWrong("", count, OfKind(0)), 0);

  store.writer().FlushAll();
  EXPECT_EQ(store.compression().dictionaries, 0);
  EXPECT_EQ(store.compression().original_bytes, 0);
  store.Write("", 1, OfKind(1));
  EXPECT_EQ(store.compression().dictionaries, 1);
}

TEST(Compression, TakesNoMemoryAndNoThreadTimeForNoise) {
  CompressingStore store;
  store.Write("", 3, Noise);
  EXPECT_EQ(store.compression().compressions, 0);
  EXPECT_EQ(store.compression().trainings, 0);
  EXPECT_EQ(store.stats().memory.compression, 0);
}

TEST(Compression, GivesUpOnWhatOnlyLooksCompressibleAndComesBack) {
  CompressingStore store;
  store.Write("text", 1, Base64);
  int times_without_memory = 0;
  for (int i = 0; i < 8; ++i) {
    store.Write("text" + std::to_string(i) + ":", 0.125, Base64);
    times_without_memory += store.stats().memory.compression == 0 ? 1 : 0;
  }
  EXPECT_EQ(store.compression().compressions, 0);
  EXPECT_EQ(store.compression().trainings, 0);
  EXPECT_GE(times_without_memory, 4);

  store.Write("records", 6, OfKind(0, 200));
  EXPECT_GT(store.ratio(), 2.5);
  EXPECT_GT(store.compression().items, store.stats().items() * 9 / 10);
}

// It is the main queue's turn first, and looking at all that noise takes more credit than there is.
TEST(Compression, FindsNewRecordsBehindABacklogOfNoise) {
  for (size_t kind = 0; kind < 2; ++kind) {
    CompressingStore store;
    const Source noise = [](const std::string& key) { return Samples().Noise(key, 0, 100); };
    store.Write("old", 1, noise);
    store.Read("hot", 0, store.Write("hot", 0.4, noise), 2);
    store.Write("cold", 0.5, noise);
    store.Write("records", 2, OfKind(kind, 200));
    EXPECT_GT(store.compression().dictionaries, 0) << kind;
  }
}

// The first dictionary has earlier values compressed anew, which begins by decompressing them.
TEST(Compression, DecompressesNothingThatItHasNoCreditToCompressAgain) {
  CompressingStore store(16 * kMiB);
  store.Write("ballast", 0.52, [](const std::string&) { return Samples().Noise("", 0, 200'000); });
  store.Write("early", 0.2, [](const std::string&) { return std::string(10'000, 'e'); });
  ASSERT_EQ(store.CountCompressed("early", 0, 200), 200);
  // The newest go first, so the credit runs out just after the training.
  for (const auto& [prefix, source] : {std::pair("a", Source(Base64)), std::pair("b", OfKind(0))}) {
    for (int i = 0; i < 2000; ++i) store.Set(prefix + std::to_string(i), source(std::to_string(i)));
  }
  ASSERT_TRUE(AwaitCompression(store));
  ASSERT_EQ(store.compression().dictionaries, 1);
  EXPECT_EQ(store.CountCompressed("early", 0, 200), 200);
}

TEST(Compression, CompressesAmongNoise) {
  CompressingStore store;
  const Source mixed = [](const std::string& key) {
    return std::stoul(key) % 4 == 0 ? OfKind(0)(key) : Noise(key);
  };
  store.Write("", 3, mixed);
  EXPECT_GT(store.compression().items, store.stats().items() / 5);
}

TEST(Compression, MakesRoomInACacheThatMayNotEvictAndReadsDoNotTakeItBack) {
  CompressingStore store(8 * kMiB, Evict::kNone);
  const size_t count = store.Write("", 2, OfKind(0));
  store.Read("", 0, count, 12);
  store.Write("more", 0.2, OfKind(0));
  EXPECT_EQ(store.stats().changes.refusals, 0);
  EXPECT_EQ(store.CountPresent("", count), count);
}

TEST(Compression, TrainsSoonAfterALongStretchOfShortTokens) {
  CompressingStore store;
  const Source hex = [](const std::string& key) {
    std::string token = Samples().Noise(key, 0, 32);
    for (char& byte : token) byte = "0123456789abcdef"[byte & 15];
    return token;
  };
  store.Write("token", 0.6, hex);
  EXPECT_EQ(store.compression().trainings, 0);
  store.Write("records", 6, OfKind(0, 200));
  EXPECT_GT(store.ratio(), 2.5);
}

TEST(Compression, ACacheThatIsFullAndMayNotEvictKeepsTakingOverwrites) {
  CompressingStore store(8 * kMiB, Evict::kNone);
  const size_t count = store.Write("", 1, OfKind(0));
  store.Write("filler", 1, Base64);
  const uint64_t before = store.stats().changes.refusals;
  ASSERT_GT(before, 0);
  ASSERT_EQ(store.Write("", 1, OfKind(0)), count);
  EXPECT_EQ(store.stats().changes.refusals, before);
}

// The parameter is the memory in KiB.
class SmallCompressingCache : public testing::TestWithParam<size_t> {
 protected:
  CompressingStore store_{GetParam() * kKiB};
};

TEST_P(SmallCompressingCache, EvictsNothingEarlyToMakeRoomForCompression) {
  for (const Source& source : {OfKind(0, 200), Source(Base64)}) {
    // The writer gets a slice for each write, and the background thread what it can.
    for (size_t written = 0, i = 0; written < store_.limit() * 75 / 100; ++i) {
      const std::string value = source(std::to_string(i));
      store_.Set(std::to_string(i), value);
      store_.writer().Maintain();
      written += value.size() + 36;
    }
    EXPECT_EQ(store_.evictions(), 0);
    store_.writer().FlushAll();
    store_.CatchUp();
  }
}

TEST_P(SmallCompressingCache, StillTakesTheLargestValue) {
  const std::string largest = Samples().Noise("", 0, store_.store().options().max_value_size);
  for (int round = 0; round < 3; ++round) {
    const size_t count = store_.Write("", 1.5, OfKind(round));
    EXPECT_EQ(store_.CountWrong("", count, OfKind(round)), 0);
    ASSERT_TRUE(store_.Set("largest", largest).done());
    ASSERT_TRUE(store_.Set("largest", largest).done());
  }
  EXPECT_EQ(store_.compression().trainings > 0, store_.limit() >= 4 * kMiB);
}

INSTANTIATE_TEST_SUITE_P(Sizes, SmallCompressingCache, testing::Values(1024, 1536, 2048, 4096));

}  // namespace
}  // namespace lull::store
