#include "server/store/index/index.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tests/store/test_store.h"

namespace lull::store {
namespace {

class AnIndex : public testing::Test {
 protected:
  struct Hashed {
    uint64_t hash;
    Item* item;
  };

  ~AnIndex() override {
    std::optional<Directory::Remains> remains = index_.Clear(memory_);
    while (remains && remains->RetireSome(memory_)) {
    }
  }

  std::vector<Hashed> MakeItems(size_t count) {
    places_.resize(count);
    std::vector<Hashed> items;
    for (size_t i = 0; i < count; ++i) {
      const std::string name = std::to_string(i);
      const Key key = hasher_(0, name);
      items.push_back({key.hash, &Item::Create(places_[i].bytes.data(), key, {}, 1)});
    }
    return items;
  }

  // False if it took more than it said it might.
  bool Insert(const Hashed& hashed) {
    memory_.TryReclaim(memory_.limit());
    const size_t least_left = memory_.available() - index_.InsertCost(memory_);
    index_.Insert(hashed.hash, *hashed.item, {memory_, hasher_});
    return memory_.available() >= least_left;
  }
  void Erase(const Hashed& hashed) { index_.Erase(hashed.hash, *hashed.item, {memory_, hasher_}); }

  // By those bits of its hash that matter.
  bool Finds(const Hashed& hashed) const {
    const auto accept = [&](const Item& item) { return &item == hashed.item; };
    return index_.FindIf(hashed.hash & 0xffff'ffff'0000'01ff, accept) != nullptr;
  }

  struct alignas(Item) Place {
    std::array<std::byte, 20> bytes;
  };

  Memory memory_{256 * kMiB, PageSize(), sizeof(Table), [] {}};
  const KeyHasher hasher_{1};
  Index index_;
  std::vector<Place> places_;
};

TEST_F(AnIndex, TakesAboutElevenBytesAnItemAtEveryCount) {
  size_t count = 0;
  for (const Hashed& hashed : MakeItems(2'500'000)) {
    ASSERT_TRUE(Insert(hashed));
    if (++count < 20'000) continue;
    ASSERT_LE(index_.bytes(), count * 12 + 3 * sizeof(Table)) << count;
  }
}

TEST_F(AnIndex, KeepsFewSparesAfterABurstOfSplits) {
  for (const Hashed& hashed : MakeItems(200'000)) {
    index_.Insert(hashed.hash, *hashed.item, {memory_, hasher_});
  }
  memory_.AwaitReclaim(memory_.limit());
  ASSERT_GT(memory_.spare_bytes(), index_.bytes());
  while (memory_.ReleaseSurplus()) {
  }
  EXPECT_LT(memory_.spare_bytes(), index_.bytes() / 10);
}

TEST_F(AnIndex, GrowsWithoutWaves) {
  constexpr size_t kStep = 10'000;
  size_t count = 0;
  size_t bytes = 0;
  for (const Hashed& hashed : MakeItems(1'000'000)) {
    Insert(hashed);
    if (++count % kStep != 0) continue;
    ASSERT_LE(index_.bytes() - bytes, kStep * 36) << count;
    bytes = index_.bytes();
  }
}

enum class Order : uint8_t { kRandom, kAscending, kDescending };

class AnIndexInAnyOrder : public AnIndex, public testing::WithParamInterface<Order> {};

// A client that follows a scan works in the order of the hashes.
INSTANTIATE_TEST_SUITE_P(Store, AnIndexInAnyOrder,
                         testing::Values(Order::kRandom, Order::kAscending, Order::kDescending));

TEST_P(AnIndexInAnyOrder, GrowsWithinItsCostAndShrinksBack) {
  std::vector<Hashed> items = MakeItems(200'000);
  if (GetParam() != Order::kRandom) std::ranges::sort(items, {}, &Hashed::hash);
  if (GetParam() == Order::kDescending) std::ranges::reverse(items);

  for (const Hashed& hashed : items) ASSERT_TRUE(Insert(hashed));
  EXPECT_LT(index_.bytes(), items.size() * 18);
  size_t left = items.size();
  for (const Hashed& hashed : items) {
    ASSERT_TRUE(Finds(hashed));
    Erase(hashed);
    ASSERT_FALSE(Finds(hashed));
    ASSERT_LE(index_.bytes(), --left * 30 + 16 * sizeof(Table)) << left;
  }
  EXPECT_LE(index_.bytes(), sizeof(Table) + PageSize());
}

TEST_F(AnIndex, StaysEvenlyFilledWhileAScanDeletesAllItsItems) {
  std::vector<Hashed> items = MakeItems(200'000);
  for (const Hashed& hashed : items) Insert(hashed);
  std::ranges::sort(items, {}, &Hashed::hash);
  size_t most_in_a_bucket = 0;
  for (const Hashed& hashed : items) {
    size_t near = 0;
    index_.ForEachNear(hashed.hash, [&](const Item&) { ++near; });
    most_in_a_bucket = std::max(most_in_a_bucket, near);
    Erase(hashed);
  }
  EXPECT_LE(most_in_a_bucket, 8 * Table::kSlotsPerBucket);
}

TEST_F(AnIndex, ShowsAWalkEachItemThatStaysOnceWhileItGrowsAndShrinks) {
  constexpr size_t kStaying = 5000;
  const std::vector<Hashed> items = MakeItems(60'000);
  for (size_t i = 0; i < kStaying; ++i) Insert(items[i]);

  std::vector<int> visits(items.size());
  size_t size = kStaying;
  bool growing = true;
  uint64_t next = 0;
  do {
    std::vector<size_t> near;
    const uint64_t last = index_.ForEachNear(
        next, [&](const Item& item) { near.push_back(std::stoul(std::string(item.key()))); });
    ASSERT_GE(last, next);
    for (const size_t i : near) visits[i] += items[i].hash >= next && items[i].hash <= last ? 1 : 0;
    next = last + 1;
    for (int i = 0; i < 100; ++i) {
      growing ? static_cast<void>(Insert(items[size++])) : Erase(items[--size]);
      if (size == kStaying || size == items.size()) growing = !growing;
    }
  } while (next != 0);
  EXPECT_EQ(std::count(visits.begin(), visits.begin() + kStaying, 1), kStaying);
}

TEST(IndexOfAFullCache, StaysSmallUnderEviction) {
  for (const size_t value_size : {30, 150, 500}) {
    TestStore store(12 * kMiB);
    store.Fill("k", 600'000, value_size);
    const Stats stats = store.stats();
    EXPECT_LE(stats.memory.index, stats.items() * 25 / 2 + 3 * sizeof(Table)) << value_size;
  }
}

}  // namespace
}  // namespace lull::store
