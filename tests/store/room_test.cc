// What a write may evict to make room, and what it may not.

#include <gtest/gtest.h>

#include <cmath>
#include <optional>
#include <random>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include "tests/store/test_store.h"

namespace lull::store {
namespace {

using namespace std::chrono_literals;

WriteResult AppendByte(TestStore& store, std::string_view key) {
  return store.writer().Update(store.K(key), [](const std::optional<Entry>& old, Draft& draft) {
    if (!old) return Outcome::kAbsent;
    draft = old->ToDraft();
    draft.tail = "+";
    return Outcome::kDone;
  });
}

WriteResult Rename(TestStore& store, std::string_view from, std::string_view to) {
  const Writer::AtomicGroup group(store.writer());
  const auto copy = [&](const std::optional<Entry>& /*old*/, Draft& draft) {
    const std::optional<Entry> source = store.Peek(from);
    if (source) draft = source->ToDraft();
    return source ? Outcome::kDone : Outcome::kAbsent;
  };
  const WriteResult result = store.writer().Update(store.K(to), copy);
  if (result.done()) store.writer().Delete(store.K(from));
  return result;
}

// Fills the main queue with items that have earned all their laps.
void FillWithHotItems(TestStore& store, size_t value_size) {
  const size_t count = store.store().options().memory_limit / value_size;
  for (int pass = 0; pass < 6; ++pass) {
    for (size_t i = 0; i < count; ++i) {
      const std::string key = "hot" + std::to_string(i);
      if (!store.Get(key) && pass < 2) store.Set(key, std::string(value_size, 'v'));
    }
  }
}

// The memory, its page size, and the largest value.
class FourFifths : public testing::TestWithParam<std::tuple<size_t, size_t, size_t>> {};

INSTANTIATE_TEST_SUITE_P(Store, FourFifths,
                         testing::Values(std::tuple(kMiB, 4 * kKiB, 20 * kKiB),
                                         std::tuple(2 * kMiB, 4 * kKiB, 9 * kKiB),
                                         std::tuple(8 * kMiB, 4 * kKiB, 2 * kMiB),
                                         std::tuple(32 * kMiB, 4 * kKiB, 70 * kKiB),
                                         std::tuple(16 * kMiB, 64 * kKiB, 40 * kKiB),
                                         std::tuple(32 * kMiB, 64 * kKiB, kMiB)));

TEST_P(FourFifths, OfMemoryHoldValuesOfAnySizeThroughAnyChanges) {
  const auto [memory, page_size, largest] = GetParam();
  TestStore store(memory, 1, std::max(page_size, PageSize()));
  std::mt19937 random(1);
  const std::string bytes(largest, 'v');
  std::vector<size_t> keys;
  size_t peak = 0;
  for (size_t step = 0, written = 0; written < 6 * memory; ++step) {
    const auto size = static_cast<size_t>(
        std::pow(static_cast<double>(largest), std::uniform_real_distribution(0.4, 1.0)(random)));
    const size_t place = random() % (keys.size() + 1);
    const MemoryStats now = store.stats().memory;
    peak = std::max(peak, now.items + now.index);
    // The new item may round up to a page, close a segment early, and split a table.
    if (now.items + now.index + size + page_size + 40 * kKiB >= memory * 80 / 100) {
      std::swap(keys[place % keys.size()], keys.back());
      ASSERT_TRUE(store.writer().Delete(store.K(std::to_string(keys.back()))).done()) << step;
      keys.pop_back();
      continue;
    }
    const bool overwrites = place < keys.size() && step % 2 == 0;
    if (!overwrites) keys.push_back(step);
    store.Set(std::to_string(overwrites ? keys[place] : step), {bytes.data(), size});
    written += size;
    if (step % 16 == 0) store.writer().Maintain();
  }
  EXPECT_EQ(store.evictions(), 0);
  EXPECT_GT(peak, memory * 74 / 100);
}

TEST(Room, TheFirstEvictionComesAfterFourFifthsThoughValuesJustPassAPage) {
  TestStore store(2 * kMiB);
  const std::string value(2 * PageSize() + 8, 'v');
  MemoryStats before;
  for (int i = 0; store.evictions() == 0; ++i) {
    before = store.stats().memory;
    store.Set(std::to_string(i), value);
  }
  EXPECT_GE(before.items + before.index + value.size(), 2 * kMiB * 80 / 100);
}

// Eight values fill a segment so far that its end is given back, and then two of them die.
TEST(Room, ShrunkSegmentsAreCompactedWithTheLastOfTheMemory) {
  constexpr size_t kMemory = 64 * kMiB;
  TestStore store(kMemory);
  const std::string value(28 * kKiB + 512, 'v');
  for (int i = 0; i < 8 * 270; ++i) {
    store.Set(std::to_string(i), value);
    if (i % 8 < 2) store.writer().Delete(store.K(std::to_string(i)));
  }
  const MemoryStats memory = store.stats().memory;
  store.Fill("large", 1, kMemory * 79 / 100 - memory.items - memory.index);
  store.Settle();
  EXPECT_EQ(store.evictions(), 0);
}

TEST(Room, OverwritingALargeValueEvictsNothing) {
  TestStore store(16 * kMiB);
  store.Fill("large", 1, 5 * kMiB);
  store.FillTo(78, "k", 1000);
  for (const char letter : {'a', 'b', 'c'}) {
    const std::string value(5 * kMiB, letter);
    EXPECT_TRUE(store.Set("large0", value).done());
    EXPECT_TRUE(store.Get("large0") == value);
  }
  EXPECT_EQ(store.evictions(), 0);
}

TEST(Room, OverwritingManyValuesInAGroupEvictsNothing) {
  TestStore store(16 * kMiB);
  store.Fill("page", 3800, 1000);
  store.FillTo(78, "k", 1000);
  const Writer::AtomicGroup group(store.writer());
  store.Fill("page", 3800, 1000);
  EXPECT_EQ(store.evictions(), 0);
}

TEST(Room, AnEditEvictsNothingWhereOldAndNewFitTogether) {
  TestStore store(16 * kMiB);
  store.Fill("large", 1, 3 * kMiB);
  store.FillTo(75, "k", 1000);
  EXPECT_TRUE(AppendByte(store, "large0").done());
  EXPECT_EQ(store.evictions(), 0);
}

TEST(Room, AnEditNeverEvictsItsOwnKeyThoughThatIsTheOldest) {
  for (const size_t size : {size_t{100}, 20 * kKiB, kMiB, 3 * kMiB}) {
    TestStore store;
    store.Fill("own", 1, size);
    const size_t others = store.FillTo(90, "k", 1000);
    store.CountHits("k", others);
    for (size_t count = 1; count <= 20; ++count) {
      ASSERT_TRUE(AppendByte(store, "own0").done()) << size;
      ASSERT_EQ(store.Peek("own0")->value().size(), size + count);
    }
  }
}

TEST(Room, AnEditThatCannotFitBesideItsOriginalChangesNothing) {
  TestStore store;
  store.Fill("large", 1, 4 * kMiB - 100);
  const size_t others = store.FillTo(75, "k", 1000);
  EXPECT_EQ(AppendByte(store, "large0").outcome, Outcome::kTooLarge);
  EXPECT_EQ(store.Peek("large0")->value().size(), 4 * kMiB - 100);
  EXPECT_EQ(store.CountPresent("k", others), others);
}

TEST(Room, AWriteThatStoresNothingEvictsNothing) {
  TestStore store;
  store.Fill("k", 10'000, 1000);
  store.Settle();
  const uint64_t before = store.evictions();
  const std::string large(2 * kMiB, 'v');
  const Writer::AtomicGroup group(store.writer());
  EXPECT_EQ(store.Set("new", std::string(4 * kMiB + 1, 'v')).outcome, Outcome::kTooLarge);
  EXPECT_EQ(store.Set("new", large, {{Condition::Kind::kIfPresent}}).outcome, Outcome::kAbsent);
  EXPECT_EQ(store.Set("k9999", large, {{Condition::Kind::kIfAbsent}}).outcome, Outcome::kConflict);
  EXPECT_TRUE(store.Set("new", large, {.expires_at = TestStore::now() - 1s}).done());
  EXPECT_EQ(store.evictions(), before);
}

TEST(Room, AGroupKeepsTheKeysThatItHasYetToComeTo) {
  TestStore store;
  store.Fill("held", 100, 1000);
  store.FillTo(90, "k", 1000);
  const Writer::AtomicGroup group(store.writer());
  for (int i = 0; i < 100; ++i) group.Hold(store.K("held" + std::to_string(i)));
  store.Fill("new", 1900, 1000);
  EXPECT_GT(store.evictions(), 1000);
  EXPECT_EQ(store.CountPresent("held", 100), 100);
}

TEST(Room, ARenameEvictsNothingWhereOldAndNewFitTogether) {
  TestStore store(16 * kMiB);
  store.Fill("from", 1, 3 * kMiB + 700 * kKiB);
  store.FillTo(75, "k", 1000);
  EXPECT_TRUE(Rename(store, "from0", "to").done());
  EXPECT_EQ(store.evictions(), 0);
}

class AmongHotItems : public testing::TestWithParam<size_t> {
 protected:
  AmongHotItems() { FillWithHotItems(store_, GetParam()); }

  void Heat() {
    for (int i = 0; i < 3; ++i) store_.CountHits("hot", 16 * kMiB / GetParam());
  }

  TestStore store_{16 * kMiB};
};

INSTANTIATE_TEST_SUITE_P(Store, AmongHotItems, testing::Values(900, 128 * kKiB));

TEST_P(AmongHotItems, LargeValuesAreEditedAndRenamed) {
  for (int i = 0; i < 3; ++i) {
    FillWithHotItems(store_, GetParam());
    store_.Fill("large", 2, 5 * kMiB / 2);
    Heat();
    ASSERT_TRUE(Rename(store_, "large1", "large0").done());
    Heat();
    ASSERT_TRUE(AppendByte(store_, "large0").done());
  }
}

TEST_P(AmongHotItems, AGroupIsWholeWhenItEnds) {
  for (const size_t size : {size_t{1000}, 128 * kKiB}) {
    const size_t count = 4 * kMiB / (size + 64);
    const std::string prefix = std::to_string(size) + ":";
    Heat();
    const Writer::AtomicGroup group(store_.writer());
    store_.Fill(prefix, count, size);
    EXPECT_EQ(store_.CountPresent(prefix, count), count);
  }
}

TEST_P(AmongHotItems, AGroupThatHoldsThemAllStillKeepsWhatItWrites) {
  const Writer::AtomicGroup group(store_.writer());
  for (size_t i = 0; i < 16 * kMiB / GetParam(); ++i) {
    group.Hold(store_.K("hot" + std::to_string(i)));
  }
  const Work before = store_.writer().work();
  store_.Fill("new", 3900, 1000);
  EXPECT_EQ(store_.CountPresent("new", 3900), 3900);
  EXPECT_LT(store_.writer().work() - before, 2 * WorkToHandle(16 * kMiB));
}

void WriteTinyItems(TestStore& store, std::mt19937& random) {
  for (uint64_t i = random() % 300; i > 0; --i) {
    store.writer().Set(store.K("tiny" + std::to_string(random() % 9999), i % kDatabases), "");
  }
}

// Appends to a key, renames it or sets it to a part of `bytes`. Gives the key and the size of the
// value that must be there now.
std::pair<std::string, size_t> ChangeSomeKey(TestStore& store, std::mt19937& random,
                                             std::string_view bytes) {
  const std::string key = std::to_string(random() % 6);
  const std::optional<Entry> old = store.Peek(key);
  const size_t old_size = old ? old->value().size() : 0;
  const uint64_t choice = random() % 3;
  if (old && choice == 0) return {key, old_size + (AppendByte(store, key).done() ? 1 : 0)};
  if (old && choice == 1) {
    const std::string target = std::to_string(random() % 6 + 6);
    return {Rename(store, key, target).done() ? target : key, old_size};
  }
  const size_t size = bytes.size() >> random() % 6;
  EXPECT_TRUE(store.Set(key, bytes.substr(0, size)).done());
  return {key, size};
}

// No request may meet a store that can neither refuse it nor find it room.
TEST(Room, IsFoundForAnyMixOfHugeWritesEditsAndGroups) {
  for (uint64_t seed = 0; seed < 8; ++seed) {
    const size_t page_size = seed == 0 ? 64 * kKiB : PageSize();
    const size_t memory = 256 * page_size << seed % 3;
    TestStore store(memory, seed, page_size);
    std::mt19937 random(seed);
    const std::string bytes(memory / 2, 'v');
    std::optional<Writer::AtomicGroup> group;
    for (int step = 0; step < 400; ++step) {
      if (step % 7 == 0) random() % 2 == 0 ? group.reset() : void(group.emplace(store.writer()));
      WriteTinyItems(store, random);
      const auto [key, size] = ChangeSomeKey(store, random, bytes);
      ASSERT_EQ(store.Peek(key)->value().size(), size) << seed << " " << step;
      ASSERT_LE(store.stats().memory.total(), memory);
    }
  }
}

TEST(Room, TablesShareALargePage) {
  TestStore store(16 * kMiB, 1, 64 * kKiB);
  store.Fill("k", 100'000, 0);
  const MemoryStats memory = store.stats().memory;
  EXPECT_LT(memory.index, 100'000 * 30);
  EXPECT_LT(memory.total() - memory.awaiting_reclamation, 2 * (memory.items + memory.index));
}

}  // namespace
}  // namespace lull::store
