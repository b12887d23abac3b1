// No write, and no slice of upkeep, waits for work that grows with the cache. Work is counted
// here, and timed by the benchmarks.

#include <gtest/gtest.h>

#include <algorithm>
#include <chrono>
#include <random>
#include <string>

#include "tests/store/test_store.h"

namespace lull::store {
namespace {

using namespace std::chrono_literals;

constexpr size_t kLargeMemory = 32 * kMiB;
constexpr size_t kValueSize = 40;
// A few segments' worth. A lap of this cache is over 4,000,000, and a sweep of it 400,000.
constexpr Work kMostForAWrite = 100'000;
constexpr Work kMostForASlice = 10'000;

// The parameter says whether the writer has idle time, in which it does a slice after each write.
class Waits : public testing::TestWithParam<bool> {
 protected:
  ~Waits() override {
    EXPECT_LT(longest_write_, kMostForAWrite);
    EXPECT_LT(longest_slice_, kMostForASlice);
  }

  template <class Step>
  Work WorkOf(Step step) {
    const Work before = store_.writer().work();
    step();
    return store_.writer().work() - before;
  }

  void Write(size_t number, Time expires_at = kNever) {
    const Work work =
        WorkOf([&] { store_.Set(std::to_string(number), value_, {.expires_at = expires_at}); });
    longest_write_ = std::max(longest_write_, work);
    if (GetParam()) {
      longest_slice_ = std::max(longest_slice_, WorkOf([&] { store_.writer().Maintain(); }));
    }
  }

  // Every `spacing`th key expires in a second. Returns at the first eviction.
  void FillUp(size_t spacing = SIZE_MAX) {
    while (written_ % 256 != 0 || store_.evictions() == 0) {
      Write(written_, written_ % spacing == 1 ? TestStore::now() + 1s : kNever);
      ++written_;
    }
  }

  void WriteMore(size_t count) {
    for (; count > 0; --count) Write(written_++);
  }

  TestStore store_{kLargeMemory};
  const std::string value_ = std::string(kValueSize, 'v');
  size_t written_ = 0;
  Work longest_write_ = 0;
  Work longest_slice_ = 0;
};

INSTANTIATE_TEST_SUITE_P(Store, Waits, testing::Bool());

TEST_P(Waits, AreShortThoughEveryItemHasEarnedItsLaps) {
  FillUp();
  for (int reads = 0; reads < 4; ++reads) store_.CountHits("", written_);
  WriteMore(written_ / 4);
  EXPECT_GT(store_.evictions(), written_ / 8);
}

TEST_P(Waits, AreShortWhenHalfOfTheItemsExpire) {
  FillUp(2);
  const uint64_t evictions = store_.evictions();
  store_.Advance(1s);
  WriteMore(written_ / 4);
  EXPECT_EQ(store_.evictions(), evictions);
}

TEST_P(Waits, AreShortWhenAFewItemsExpireEverywhere) {
  FillUp(100);
  store_.Advance(1s);
  WriteMore(written_ / 4);
  EXPECT_GT(store_.stats().changes.expiries, 0);
}

TEST_P(Waits, AreShortAfterAFlushOfAnotherDatabase) {
  FillUp();
  store_.writer().Set(store_.K("lone", 1), "v");
  EXPECT_LT(WorkOf([&] { store_.writer().Flush(1); }), kMostForASlice);
  WriteMore(written_ / 4);
}

TEST_P(Waits, AreShortAfterAFlushOfEverything) {
  FillUp();
  const uint64_t evictions = store_.evictions();
  EXPECT_LT(WorkOf([&] { store_.writer().FlushAll(); }), kMostForASlice);
  WriteMore(written_ * 3 / 4);
  EXPECT_EQ(store_.evictions(), evictions);
}

TEST_P(Waits, AreShortWhileOverwritesCallForTheDearestCompaction) {
  const size_t count = store_.FillTo(79, "", kValueSize);
  std::mt19937 random(1);
  for (size_t i = 0; i < count; ++i) Write(random() % count);
  EXPECT_EQ(store_.evictions(), 0);
}

TEST_P(Waits, AreAsShortForGroups) {
  FillUp();
  for (int reads = 0; reads < 4; ++reads) store_.CountHits("", written_);
  for (int i = 0; i < 20'000; ++i) {
    const Work work = WorkOf([&] {
      const Writer::AtomicGroup group(store_.writer());
      for (int key = 0; key < 2; ++key) store_.Set(std::to_string(written_++), value_);
    });
    longest_write_ = std::max(longest_write_, work);
  }
}

// For tiny items the ghost grows faster than their eviction frees memory.
TEST(Upkeep, LeavesNoWriteAWholeSegmentToCleanWhileTheGhostGrows) {
  TestStore store(128 * kMiB);
  Work longest = 0;
  for (size_t key = 0; key % 4096 != 0 || store.evictions() < key / 8 + 1; ++key) {
    const Work before = store.writer().work();
    store.Set(std::to_string(key), "");
    longest = std::max(longest, store.writer().work() - before);
  }
  EXPECT_LT(longest, kMostForASlice);
}

TEST(Upkeep, SweepsLargeSegmentsInTimeLinearInTheirItems) {
  constexpr size_t kItems = 200'000;
  TestStore store(size_t{64} * 1024 * kMiB);
  store.Fill("k", kItems, kValueSize, {.expires_at = TestStore::now() + 1s});
  store.Advance(1s);
  const Work before = store.writer().work();
  store.Settle();
  EXPECT_EQ(store.stats().changes.expiries, kItems);
  EXPECT_LT(store.writer().work() - before, kItems * 2 * WorkToHandle(2 * kValueSize));
}

TEST(Upkeep, GivesMemoryBackOnceNearlyAllHasExpired) {
  TestStore store(kLargeMemory);
  for (int i = 0; i < 1000; ++i) {
    store.Set("lasting" + std::to_string(i), "v");
    store.Fill(std::to_string(i) + ":", 100, 200, {.expires_at = TestStore::now() + 1s});
  }
  store.Advance(1s);
  store.Settle();
  EXPECT_EQ(store.CountPresent("lasting", 1000), 1000);
  EXPECT_LT(store.stats().memory.slack, kLargeMemory / 16);
}

}  // namespace
}  // namespace lull::store
