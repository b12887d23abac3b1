#include <gtest/gtest.h>

#include <cstring>
#include <map>
#include <random>
#include <sstream>
#include <string>
#include <tuple>

#include "server/snapshot/encoder.h"
#include "server/snapshot/restore.h"
#include "tests/snapshot/hand_made_file.h"
#include "tests/snapshot/round_trip.h"
#include "tests/store/test_store.h"

namespace lull::snapshot {
namespace {

using namespace std::chrono_literals;
using store::kKiB, store::kMiB, store::TestStore;

std::string Fixture() { return FixtureOf(1); }

// All that an item is, but for the exact time that it expires.
auto Contents(TestStore& source) {
  std::map<std::pair<int, std::string>,
           std::tuple<std::string, uint32_t, store::Version, bool, bool, unsigned>>
      items;
  for (store::Database database = 0; database < store::kDatabases; ++database) {
    source.writer().view().Scan(database, 0, SIZE_MAX, [&](const store::Entry& entry) {
      items[{database, std::string(entry.key())}] = {
          entry.value().ToString(), entry.flags(),
          entry.version(),          entry.expires_at() != store::kNever,
          entry.marks().stale,      entry.heat()};
      return true;
    });
  }
  return items;
}

TEST(Snapshot, BringsBackEveryItemAsItWas) {
  std::optional<TestStore> cache(std::in_place, 32 * kMiB);
  std::mt19937 random(1);
  for (int i = 0; i < 5000; ++i) {
    const std::string name = std::string(i % 200, '\0') + std::to_string(i);
    const store::Key key = cache->K(name, random() % store::kDatabases);
    const std::string value(i % 1000 == 0 ? 600 * kKiB : random() % 700, static_cast<char>(i));
    cache->writer().Set(key, value,
                        {.flags = i % 3 == 0 ? static_cast<uint32_t>(random()) : 0,
                         .expires_at = i % 2 == 0 ? TestStore::now() + 1h : store::kNever});
    if (i % 7 == 0) cache->writer().Invalidate(key, {}, std::nullopt);
    for (int reads = i % 5; reads > 0; --reads) cache->Get(name, key.database);
  }
  const auto before = Contents(*cache);
  const std::string bytes = Save(*cache);

  cache.emplace(32 * kMiB, /*seed=*/2);
  EXPECT_EQ(Load(bytes, *cache).restored, 5000);
  EXPECT_TRUE(Contents(*cache) == before);
  cache->Advance(1h);
  EXPECT_EQ(Contents(*cache).size(), 2500);
}

TEST(Snapshot, OfAFullCacheFitsTheSameMemory) {
  std::optional<TestStore> cache(std::in_place);
  cache->Fill("k", 40'000, 300);
  const size_t items = cache->stats().items();
  const std::string bytes = Save(*cache);
  cache.emplace();
  EXPECT_GE(Load(bytes, *cache).restored, items - items / 50);
  cache->Settle();
  EXPECT_EQ(cache->stats().changes.evictions, 0);
}

TEST(Snapshot, KeepsTheHottestItemsInLessMemory) {
  std::optional<TestStore> cache(std::in_place, 32 * kMiB);
  cache->Fill("hot", 2000, 500);
  cache->Fill("warm", 10'000, 500);
  cache->Fill("cold", 20'000, 500);
  cache->Set("huge", std::string(2 * kMiB + 1, 'v'));
  cache->CountHits("warm", 10'000);
  for (int i = 0; i < 3; ++i) cache->CountHits("hot", 2000);
  const std::string bytes = Save(*cache);

  cache.emplace(4 * kMiB);
  const Restorer::Tally tally = Load(bytes, *cache);
  EXPECT_EQ(tally.too_large, 1);
  EXPECT_EQ(tally.restored + tally.without_room, 32'000);
  EXPECT_EQ(cache->CountHits("hot", 2000), 2000);
  EXPECT_EQ(cache->CountHits("warm", 10'000), tally.restored - 2000);
  EXPECT_GT(cache->stats().memory.items, 4 * kMiB / 100 * 85);
  EXPECT_LE(cache->stats().memory.total(), 4 * kMiB);
}

TEST(Snapshot, HasEachSteadyItemOnceThoughTheIndexGrowsMeanwhile) {
  std::optional<TestStore> cache(std::in_place, 32 * kMiB);
  cache->Fill("steady", 10'000, 100);
  int piece = 0;
  const std::string bytes = Save(*cache, [&] {
    cache->Advance(1ms);
    if (++piece < 6) cache->Fill("new" + std::to_string(piece), 5000, 10);
  });
  ASSERT_GT(piece, 20);
  cache.emplace(32 * kMiB);
  EXPECT_EQ(Load(bytes, *cache).without_room, 0);
  EXPECT_EQ(cache->CountHits("steady", 10'000), 10'000);
}

TEST(Snapshot, NeverLetsALeaseTokenBeWonTwice) {
  std::optional<TestStore> cache(std::in_place);
  const store::LeaseTerms terms{.until = TestStore::now() + 1h};
  cache->Set("k", "v");
  cache->writer().Invalidate(cache->K("k"), {}, std::nullopt);
  const store::Version token = cache->writer().GrantLease(cache->K("k"), terms);
  const std::string bytes = Save(*cache);
  cache.emplace();
  Load(bytes, *cache);
  EXPECT_EQ(cache->Peek("k")->version(), token);
  EXPECT_GT(cache->writer().GrantLease(cache->K("k"), terms), token);
}

TEST(Snapshot, KeepsAFlushThatFallsDueWhileItIsTaken) {
  std::optional<TestStore> cache(std::in_place);
  cache->Fill("k", 100, 10);
  cache->writer().FlushAt(0, TestStore::now() + 1s);
  const std::string bytes = Save(*cache, [&] {
    cache->Advance(1s);
    cache->writer().Report();
  });
  cache.emplace();
  EXPECT_GT(Load(bytes, *cache).restored, 0);
  EXPECT_EQ(cache->CountHits("k", 100), 0);
}

TEST(Snapshot, LoadsThoughAnItemWasWrittenDuringItsLastPiece) {
  std::optional<TestStore> cache(std::in_place);
  Encoder encoder(cache->store(), Origin::kCopy);
  StringSink sink;
  const std::string& bytes = sink.bytes;
  cache->WithView([&](const store::View& view) {
    cache->Advance(1s);
    cache->writer().Set(cache->K("late", store::kDatabases - 1), "v");
    while (!encoder.finished()) encoder.Continue(view, sink);
  });
  End end{};
  std::memcpy(&end, &bytes[bytes.size() - sizeof(U64) - sizeof end], sizeof end);
  EXPECT_GT(end.version_ceiling, cache->Peek("late", store::kDatabases - 1)->version());
  cache.emplace();
  EXPECT_EQ(Load(bytes, *cache).restored, 1);
}

TEST(Snapshot, WithAnItemAboveItsCeilingLoadsWholeAndCanBeFlushed) {
  constexpr store::Version kFarAhead = store::Version{1} << 62;
  HandMadeFile file;
  file.AddBlock(BlockType::kItems, Raw(ItemHeader{0, 0, 0, 1, 1, 0, kFarAhead, 0}) + "kv");
  file.AddEnd(1);
  TestStore cache;
  EXPECT_EQ(Load(file.bytes(), cache).restored, 1);
  EXPECT_EQ(cache.Peek("k")->version(), kFarAhead);
  cache.writer().Set(cache.K("beside it", 1), "v");
  cache.writer().Flush(0);
  EXPECT_GT(cache.Set("k", "new").version, kFarAhead);
  cache.Fill("flood", 50'000, 200);
  EXPECT_EQ(cache.stats().items(), Contents(cache).size());
}

TEST(Snapshot, OfVersion1StillLoads) {
  TestStore cache;
  cache.Advance(store::Clock::now() - TestStore::now());
  const Restorer::Tally tally = Load(Fixture(), cache);
  EXPECT_EQ(tally.restored, 5);
  EXPECT_EQ(tally.expired, 1);
  EXPECT_EQ(cache.Get("plain"), "value");
  EXPECT_EQ(cache.Peek("plain")->version(), 1797835116185811299U);
  EXPECT_EQ(cache.Peek("plain")->expires_at(), store::kNever);
  EXPECT_EQ(cache.Peek("flagged")->flags(), 0xdeadbeef);
  EXPECT_GT(cache.Peek("flagged")->expires_at(), TestStore::now() + std::chrono::years(30));
  EXPECT_LT(cache.Peek("flagged")->expires_at(), TestStore::now() + std::chrono::years(100));
  EXPECT_TRUE(cache.Peek("stale")->marks().stale);
  EXPECT_EQ(cache.Get(std::string("\0\xff", 2)), "");
  EXPECT_EQ(cache.Get("elsewhere", 15), "database 15");
}

void ExpectAnyDamageToShow(const std::string& whole, std::initializer_list<int> flips) {
  ASSERT_TRUE(IsUsable(whole));
  EXPECT_FALSE(IsUsable(whole + '\0'));
  for (size_t at = 0; at < whole.size(); ++at) {
    EXPECT_FALSE(IsUsable(whole.substr(0, at))) << at;
    for (const int bits : flips) {
      std::string changed = whole;
      changed[at] = static_cast<char>(changed[at] ^ bits);
      EXPECT_FALSE(IsUsable(changed)) << at << " " << bits;
    }
  }
}

TEST(Snapshot, IsRefusedIfCutShortOrLengthenedOrChangedInAnyBit) {
  ExpectAnyDamageToShow(Fixture(), {1, 2, 4, 8, 16, 32, 64, 128, 255});
}

TEST(Snapshot, OfVersion2IsRefusedIfChangedInAnyByte) { ExpectAnyDamageToShow(FixtureOf(2), {16}); }

TEST(Snapshot, OfVersion3IsRefusedIfChangedInAnyByte) {
  ExpectAnyDamageToShow(FixtureOf(3), {1, 2});
}

TEST(Snapshot, ThatGoesBadWhileLoadingLeavesNothing) {
  const std::string whole = Fixture();
  std::istringstream file(whole);
  TestStore cache;
  Restorer restorer(file, cache.store(), [](auto, auto) {});
  file.str(whole.substr(0, whole.size() - 1));
  EXPECT_THROW(restorer.Load(cache.writer()), Unusable);
  EXPECT_TRUE(Contents(cache).empty());
}

}  // namespace
}  // namespace lull::snapshot
