#include "server/store/index/table.h"

#include <gtest/gtest.h>

#include <atomic>
#include <cstdint>
#include <memory>
#include <random>
#include <thread>
#include <vector>

namespace lull::store {
namespace {

// A table never looks at its items, so each is just the address of its hash.
class ATable : public testing::Test {
 protected:
  Item& ItemOf(size_t number) { return reinterpret_cast<Item&>(hashes_[number]); }
  Table::Probe ProbeOf(size_t number) const { return {HomeOf(number), hashes_[number]}; }
  uint8_t HomeOf(size_t number) const { return hashes_[number] >> 24; }

  // Gives the item a new hash, with one of the `homes` that follow `first_home`.
  void Insert(size_t number, unsigned first_home = 0, unsigned homes = Table::kBuckets) {
    const uint32_t home = first_home + random_() % homes;
    hashes_[number] = home << 24 | (random_() & 0xffffff);
    table_->Insert(ProbeOf(number), ItemOf(number));
  }
  void Erase(size_t number) { table_->Erase(ProbeOf(number), ItemOf(number)); }

  bool Finds(size_t number) {
    const auto accept = [&](const Item& item) { return &item == &ItemOf(number); };
    return table_->Find(ProbeOf(number), accept) != nullptr;
  }
  int Visits(size_t number) {
    int visits = 0;
    table_->ForEachFrom(HomeOf(number),
                        [&](const Item& item) { visits += &item == &ItemOf(number) ? 1 : 0; });
    return visits;
  }

  std::unique_ptr<Table> table_ = std::make_unique<Table>();
  std::vector<uint32_t> hashes_ = std::vector<uint32_t>(Table::kCapacity);
  std::mt19937 random_{1};
};

TEST_F(ATable, HoldsItsCapacityHoweverFewTheHomes) {
  for (const unsigned homes : {1, 7, 256}) {
    for (size_t i = 0; i < Table::kCapacity; ++i) Insert(i, 250, homes);
    for (size_t step = 0; step < 2 * Table::kCapacity; ++step) {
      const size_t number = random_() % Table::kCapacity;
      Erase(number);
      ASSERT_FALSE(Finds(number));
      Insert(number, 250, homes);
    }
    for (size_t i = 0; i < Table::kCapacity; ++i) {
      ASSERT_TRUE(Finds(i));
      ASSERT_EQ(Visits(i), 1);
      Erase(i);
    }
  }
}

TEST_F(ATable, KeepsItsSearchesShortUnderChurn) {
  constexpr size_t kItems = Table::kCapacity * 85 / 100;
  constexpr int kRounds = 50;
  size_t when_new = 0;
  for (int round = 0; round < kRounds; ++round) {
    table_ = std::make_unique<Table>();
    for (size_t i = 0; i < kItems; ++i) Insert(i);
    when_new += table_->Displacement();
  }
  size_t when_worn = 0;
  for (int round = 0; round < kRounds; ++round) {
    for (size_t i = 0; i < kItems; ++i) {
      Erase(i);
      Insert(i);
    }
    when_worn += table_->Displacement();
  }
  EXPECT_LT(when_worn, when_new * 115 / 100);
}

// In each round a few items are put in behind a crowd, and drawn home as it leaves.
TEST_F(ATable, NeverHidesAnItemThatMoves) {
  constexpr size_t kCrowd = 40;
  constexpr size_t kWatched = 4;
  constexpr unsigned kRounds = 50'000;
  for (size_t i = 0; i < kWatched; ++i) hashes_[kCrowd + i] = 254U << 24 | i;

  std::atomic<unsigned> phase = 0;  // odd while they are in
  size_t misses = 0;
  std::thread reader([&] {
    for (size_t turn = 0;; ++turn) {
      const unsigned before = phase.load();
      if (before == 2 * kRounds) return;
      const size_t number = kCrowd + turn / 2 % kWatched;
      const bool seen = turn % 2 == 0 ? Finds(number) : Visits(number) > 0;
      misses += !seen && before % 2 == 1 && phase.load() == before ? 1 : 0;
    }
  });
  for (unsigned round = 0; round < kRounds; ++round) {
    for (size_t i = 0; i < kCrowd; ++i) Insert(i, 254, 2);
    for (size_t i = kCrowd; i < kCrowd + kWatched; ++i) table_->Insert(ProbeOf(i), ItemOf(i));
    ++phase;
    for (size_t i = 0; i < kCrowd; ++i) Erase(i);
    ++phase;
    for (size_t i = kCrowd; i < kCrowd + kWatched; ++i) Erase(i);
  }
  reader.join();
  EXPECT_EQ(misses, 0);
}

}  // namespace
}  // namespace lull::store
