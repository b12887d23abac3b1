#include <gtest/gtest.h>

#include <future>
#include <random>
#include <string>
#include <thread>

#include "tests/store/test_store.h"

namespace lull::store {
namespace {

using namespace std::chrono_literals;

constexpr size_t kMemory = 8 * kMiB;

class EveryValueSize : public testing::TestWithParam<size_t> {};

// Sizes just past a page, or a fraction of a segment, waste the most.
INSTANTIATE_TEST_SUITE_P(Store, EveryValueSize,
                         testing::Values(8, 220, 4100, 9400, 13'100, 16'400, 21'900, 32'700, 32'800,
                                         100'000));

TEST_P(EveryValueSize, OverwritesEvictNothingBelowFourFifths) {
  TestStore store(kMemory);
  const std::string value(GetParam(), 'v');
  size_t count = 0;
  for (MemoryStats memory;
       memory.items + memory.index + memory.eviction_state + 2 * value.size() < kMemory * 79 / 100;
       memory = store.stats().memory) {
    store.Set(std::to_string(count++), value);
  }
  std::mt19937 random(1);
  for (size_t i = 0; i < 3 * count; ++i) store.Set(std::to_string(random() % count), value);
  EXPECT_EQ(store.stats().changes.evictions, 0);
  EXPECT_EQ(store.CountHits("", count), count);
}

TEST(Eviction, KeysThatAreReadOutlastAFloodOfOthers) {
  TestStore store(kMemory);
  store.Fill("hot", 10'000, 200);
  for (int round = 0; round < 5; ++round) {
    ASSERT_EQ(store.CountHits("hot", 10'000), 10'000);
    store.Fill("cold" + std::to_string(round) + ":", 40'000, 200);
  }
  EXPECT_GT(store.stats().changes.evictions, 150'000);
}

TEST(Eviction, AnOverwriteKeepsTheKeysStanding) {
  TestStore store(kMemory);
  store.Fill("hot", 1000, 200);
  store.CountHits("hot", 1000);
  store.Fill("hot", 1000, 100);
  store.Fill("cold", 100'000, 200);
  EXPECT_EQ(store.CountHits("hot", 1000), 1000);
}

TEST(Eviction, AKeyThatSoonComesBackSkipsProbation) {
  TestStore store(kMemory);
  store.Fill("twice", 1000, 200);
  store.Fill("cold", 40'000, 200);
  ASSERT_EQ(store.CountHits("twice", 1000), 0);
  store.Fill("twice", 1000, 200);
  store.Fill("colder", 100'000, 200);
  EXPECT_GT(store.CountHits("twice", 1000), 950);
}

TEST(Eviction, ExpiredItemsGoBeforeLiveOnes) {
  TestStore store(kMemory);
  store.Fill("oldest", 8000, 200);
  store.Fill("brief", 20'000, 200, {.expires_at = TestStore::now() + 1ms});
  store.Advance(1ms);
  store.Fill("newest", 20'000, 200);
  EXPECT_EQ(store.stats().changes.evictions, 0);
}

TEST(Eviction, MakesRoomForTheLargestValueEvenIfAllAreRead) {
  TestStore store(kMemory);
  store.Fill("k", 40'000, 200);
  for (int i = 0; i < 3; ++i) store.CountHits("k", 40'000);
  store.Fill("large", 1, kMemory / 4);
  store.Settle();
  EXPECT_EQ(store.CountHits("large", 1), 1);
}

TEST(Eviction, AGroupIsWholeWhenItEnds) {
  TestStore store(kMemory);
  store.Fill("k", 40'000, 200);
  {
    const Writer::AtomicGroup group(store.writer());
    store.Fill("group", 7000, 200);
  }
  EXPECT_EQ(store.CountHits("group", 7000), 7000);
}

TEST(Eviction, EmptiedTablesMakeRoomInTheSmallestStore) {
  Store store({.memory_limit = kMiB, .max_value_size = kMiB / 2});
  Writer writer(store, [] {});
  for (Database database = 0; database < kDatabases; ++database) {
    for (int i = 0; i < 20'000; ++i) writer.Set(store.MakeKey(database, std::to_string(i)), "");
    EXPECT_TRUE(writer.Set(store.MakeKey(database, "large"), std::string(kMiB / 2, 'v')).done());
  }
}

TEST(Reclamation, ExpiryAndFlushGiveBackItemsAndIndexUnasked) {
  TestStore store(64 * kMiB);
  store.Fill("k", 100'000, 100, {.expires_at = TestStore::now() + 1s});
  store.Fill("large", 10, kMiB, {.expires_at = TestStore::now() + 1s});
  store.Set("lasting", "v");
  EXPECT_EQ(store.writer().Maintain(), TestStore::now() + 1s);
  store.Advance(1s);
  store.Settle();
  EXPECT_EQ(store.stats().items(), 1);
  EXPECT_EQ(store.stats().changes.expiries, 100'010);
  EXPECT_LT(store.stats().memory.index, 32 * kKiB);

  store.Fill("k", 100'000, 100);
  EXPECT_EQ(store.writer().FlushAll(), 100'001);
  store.Advance(1s);
  while (store.stats().memory.total() > 4 * kMiB) store.Settle();
  EXPECT_EQ(store.stats().memory.items, 0);
  EXPECT_EQ(store.stats().memory.index, 0);
}

TEST(Reclamation, AStuckReaderHoldsUpWritesButKeepsItsItem) {
  Store store({.memory_limit = kMemory, .max_value_size = kKiB});
  Writer writer(store, [] {});
  const Key key = store.MakeKey(0, "k");
  writer.Set(key, std::string(kKiB, 'a'));

  rcu::ReaderThread thread;
  const Reader reader(store);
  std::future<void> writing;
  {
    const rcu::ReadScope scope(thread);
    const Entry held = reader.Open(scope).Find(key).entry.value();
    writing = std::async(std::launch::async, [&] {
      for (size_t i = 0; i < 3 * kMemory / kKiB; ++i) writer.Set(key, std::string(kKiB, 'b'));
    });
    while (store.stats().memory.awaiting_reclamation < kMemory * 9 / 10) std::this_thread::yield();
    EXPECT_EQ(writing.wait_for(50ms), std::future_status::timeout);
    EXPECT_LE(store.stats().memory.total(), kMemory);
    EXPECT_EQ(held.value().ToString(), std::string(kKiB, 'a'));
    EXPECT_EQ(reader.Open(scope).Find(key).entry->value().ToString(), std::string(kKiB, 'b'));
  }
  thread.GoOffline();
  writing.get();
  EXPECT_EQ(store.stats().changes.evictions, 0);
}

}  // namespace
}  // namespace lull::store
