// Under Evict::kExpiring and Evict::kNone, a full cache refuses writes and loses nothing.

#include <gtest/gtest.h>

#include <algorithm>
#include <chrono>
#include <random>
#include <string>
#include <thread>
#include <tuple>

#include "tests/store/test_store.h"

namespace lull::store {
namespace {

using namespace std::chrono_literals;

std::string Numbered(size_t number) { return "key:" + std::to_string(1'000'000 + number); }

// Returns how many were stored before the first refusal.
size_t FillUntilRefused(TestStore& store, size_t value_size, const SetOptions& options = {}) {
  const std::string value(value_size, 'v');
  size_t count = 0;
  while (store.Set(Numbered(count), value, options).done()) ++count;
  return count;
}

size_t PercentHeld(TestStore& store) {
  const MemoryStats memory = store.stats().memory;
  return (memory.items + memory.index) * 100 / store.store().options().memory_limit;
}

Outcome RenameKey(TestStore& store, std::string_view from, std::string_view to) {
  const Writer::AtomicGroup group(store.writer());
  const auto plan = [&](const std::optional<Entry>& /*old*/, Draft& draft) {
    draft = store.Peek(from)->ToDraft();
    return Outcome::kDone;
  };
  const WriteResult result = store.writer().Update(store.K(to), plan);
  if (result.done()) store.writer().Delete(store.K(from));
  return result.outcome;
}

// The setting, the memory, and the size of the values.
class FullCache : public testing::TestWithParam<std::tuple<Evict, size_t, size_t>> {
 protected:
  ~FullCache() override {
    EXPECT_EQ(store_.evictions(), 0);
    EXPECT_LE(store_.stats().memory.total(), memory_);
  }

  const size_t memory_ = std::get<1>(GetParam());
  const std::string value_ = std::string(std::get<2>(GetParam()), 'w');
  TestStore store_{memory_, std::get<0>(GetParam())};
  const size_t count_ = FillUntilRefused(store_, value_.size());
};

INSTANTIATE_TEST_SUITE_P(
    Store, FullCache,
    testing::Values(std::tuple(Evict::kNone, kMiB, 8), std::tuple(Evict::kNone, kMiB, 4200),
                    std::tuple(Evict::kNone, kMiB, 9000), std::tuple(Evict::kExpiring, kMiB, 100),
                    std::tuple(Evict::kNone, 2 * kMiB, 8), std::tuple(Evict::kNone, 4 * kMiB, 300),
                    std::tuple(Evict::kExpiring, 8 * kMiB, 20'000),
                    std::tuple(Evict::kNone, 16 * kMiB, 900'000),
                    std::tuple(Evict::kExpiring, 8 * kMiB, 3'400'000)));

TEST_P(FullCache, RefusesAtOnceAndGoesOnAfterDeletes) {
  EXPECT_GE(PercentHeld(store_), memory_ > kMiB ? 80 : 72);
  const Work before = store_.writer().work();
  EXPECT_EQ(store_.Set("new", value_ + std::string(64, 'x')).outcome, Outcome::kNoRoom);
  EXPECT_EQ(store_.writer().work(), before);
  EXPECT_EQ(store_.stats().changes.refusals, 2);
  EXPECT_EQ(store_.stats().items(), count_);

  for (size_t i = 0; i < count_; i += 2) store_.writer().Delete(store_.K(Numbered(i)));
  for (size_t i = 0; i < count_ * 3 / 4; i += 2)
    ASSERT_TRUE(store_.Set(Numbered(i), value_).done());
}

TEST_P(FullCache, TakesOverwritesOfTheSameSize) {
  std::mt19937 random(1);
  for (size_t i = 0; i < count_ + 8; ++i) {
    ASSERT_TRUE(store_.Set(Numbered(random() % count_), value_).done()) << i;
  }
  for (size_t i = 0; i < count_; ++i) ASSERT_TRUE(store_.Peek(Numbered(i)));
}

TEST_P(FullCache, HoldsAsMuchAfterAFlush) {
  store_.writer().FlushAll();
  EXPECT_GE(FillUntilRefused(store_, value_.size()), count_ - count_ / 50);
}

TEST_P(FullCache, IsRestoredWhole) {
  // A thread can have only one store.
  std::thread([this] {
    TestStore restored(memory_, std::get<0>(GetParam()), /*seed=*/2);
    for (size_t i = 0; i < count_; ++i) {
      const Draft draft{.head = value_, .version = i + 1};
      ASSERT_EQ(restored.writer().Restore(restored.K(Numbered(i)), draft, i % 2), Outcome::kDone);
    }
    restored.Fill("flood", 8, value_.size(), {.expires_at = TestStore::now() + 1h});
    for (size_t i = 0; i < count_; ++i) ASSERT_TRUE(restored.Peek(Numbered(i)));
  }).join();
}

TEST(Unevictable, EditsThatAddNoDataGoOnInAFullCache) {
  for (const Evict evict : {Evict::kExpiring, Evict::kNone}) {
    TestStore store(2 * kMiB, evict);
    Writer& writer = store.writer();
    store.Set("counter", "9");
    FillUntilRefused(store, 100);
    EXPECT_EQ(writer.Increment(store.K("counter"), 1'000'000'000'000).value, 1'000'000'000'009);
    EXPECT_EQ(RenameKey(store, Numbered(0), std::string(200, 'k')), Outcome::kDone);
    EXPECT_TRUE(writer.Touch(store.K(Numbered(1)), TestStore::now() + 1h).done());
    EXPECT_TRUE(writer.Touch(store.K(Numbered(1)), kNever).done());
    EXPECT_EQ(store.Set(Numbered(2), std::string(200, 'w')).outcome, Outcome::kNoRoom);
    EXPECT_EQ(store.Get(Numbered(2)), std::string(100, 'v'));
    const LeaseTerms terms{.until = TestStore::now() + 1s, .outlasts_value = true};
    EXPECT_EQ(writer.GrantLease(store.K("absent"), terms), 0);
    EXPECT_EQ(store.stats().changes.refusals, 2);
  }
}

TEST(Unevictable, ExpiredItemsAreSweptOnlyAsFarAsNeeded) {
  TestStore store(4 * kMiB, Evict::kNone);
  const size_t count = FillUntilRefused(store, 100, {.expires_at = TestStore::now() + 1s});
  store.Advance(1s);
  EXPECT_TRUE(store.Set("new", std::string(1000, 'v')).done());
  EXPECT_LT(store.stats().changes.expiries, count / 20);
  EXPECT_GE(FillUntilRefused(store, 100), count);
  EXPECT_EQ(store.evictions(), 0);
}

TEST(Unevictable, AnItemChangesQueueWithItsTtl) {
  TestStore store(2 * kMiB, Evict::kExpiring);
  const SetOptions expiring{.expires_at = TestStore::now() + 1h};
  for (const char* key : {"persisted", "set lasting"}) store.Set(key, "v", expiring);
  for (const char* key : {"touched", "set expiring"}) store.Set(key, "v");
  store.writer().Touch(store.K("persisted"), kNever);
  store.Set("set lasting", "v");
  store.writer().Touch(store.K("touched"), expiring.expires_at);
  store.Set("set expiring", "v", expiring);
  store.Fill("flood", 20'000, 1000, expiring);
  EXPECT_TRUE(store.Peek("persisted") && store.Peek("set lasting"));
  EXPECT_FALSE(store.Peek("touched") || store.Peek("set expiring"));
}

TEST(Unevictable, WritesStayShortBesideAFloodOfExpiringOnes) {
  TestStore store(16 * kMiB, Evict::kExpiring);
  const std::string value(100, 'v');
  const size_t kept = store.FillTo(85, "kept", value.size());
  std::mt19937 random(1);
  Work longest = 0;
  const auto write = [&](const std::string& key, Time expires_at) {
    const Work before = store.writer().work();
    ASSERT_TRUE(store.Set(key, value, {.expires_at = expires_at}).done());
    longest = std::max(longest, store.writer().work() - before);
  };
  for (size_t i = 0; i < kept / 2; ++i) {
    write(Numbered(i), TestStore::now() + 1h);
    if (i < kept / 4) store.Get(Numbered(i));
    if (i % 4 == 0) write("kept" + std::to_string(random() % kept), kNever);
  }
  EXPECT_LT(longest, 100'000);  // a lap of the cache is over 1,500,000
  EXPECT_EQ(store.CountPresent("kept", kept), kept);
  EXPECT_GT(store.stats().expiring_by_database[0], kept / 20);
}

TEST(Unevictable, AValueThatCannotBeCopiedStaysAsItIs) {
  TestStore store(8 * kMiB, Evict::kNone);
  store.Set("large", std::string(4 * kMiB, 'v'));
  const Key key = store.K("large");
  EXPECT_EQ(store.writer().Touch(key, TestStore::now() + 1s).outcome, Outcome::kNoRoom);
  EXPECT_EQ(store.writer().Invalidate(key, {}, {}).outcome, Outcome::kNoRoom);
  EXPECT_EQ(store.Peek("large")->expires_at(), kNever);
  EXPECT_TRUE(store.Set("large", std::string(4 * kMiB, 'w')).done());
}

TEST(Unevictable, AGroupIsRefusedWholeOrStoredWhole) {
  for (const size_t value_size : {1, 4200, 9000}) {
    TestStore store(2 * kMiB, Evict::kNone);
    const std::string value(value_size, 'v');
    const size_t count = 100 * kKiB / (value_size + 32);
    const auto write = [&](size_t first) {
      Forecast forecast;
      for (size_t i = first; i < first + count; ++i) {
        store.writer().AddToForecast(forecast, store.K(Numbered(i)), value, {});
      }
      Writer::AtomicGroup group(store.writer());
      if (!group.Admit(forecast)) return false;
      for (size_t i = first; i < first + count; ++i)
        EXPECT_TRUE(store.Set(Numbered(i), value).done());
      return true;
    };
    size_t stored = 0;
    while (write(stored)) stored += count;
    EXPECT_EQ(store.stats().items(), stored);
    FillUntilRefused(store, value_size);
    EXPECT_TRUE(write(0)) << "overwrites of the same size";
  }
}

}  // namespace
}  // namespace lull::store
