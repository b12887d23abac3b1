#include <gtest/gtest.h>

#include <bit>
#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "tests/snapshot/hand_made_file.h"
#include "tests/snapshot/round_trip.h"
#include "tests/store/collection_model.h"
#include "tests/store/numbered_collections.h"

namespace lull::snapshot {
namespace {

using namespace std::chrono_literals;
using store::kKiB, store::kMiB, store::TestStore, store::Type;

class SavedCollections : public testing::Test {
 protected:
  store::Key K(std::string_view name) { return cache_->K(name).Seeing(store::Sight::kCollections); }
  store::Writer& writer() { return cache_->writer(); }
  std::optional<store::Entry> Peek(std::string_view name) {
    return writer().view().Find(K(name).Peeking()).entry;
  }
  std::vector<store::PlainElement> Elements(std::string_view name) {
    const std::optional<store::Entry> entry = Peek(name);
    return entry ? ElementsOf(store::Collection(*entry)) : std::vector<store::PlainElement>();
  }
  bool Add(std::string_view name, Type type, size_t first, size_t end, size_t padding = 0) {
    return AddNumbered(writer(), K(name), type, first, end, padding).done();
  }
  void Use(std::string_view name) { std::ignore = writer().view().Find(K(name)); }

  auto Everything() {
    std::map<std::string,
             std::tuple<Type, std::vector<store::PlainElement>, store::Version, bool, unsigned>>
        all;
    const auto note = [&](const store::Entry& entry) {
      all[std::string(entry.key())] = {entry.type(), Elements(entry.key()), entry.version(),
                                       entry.expires_at() != store::kNever, entry.heat()};
      return true;
    };
    writer().view().Scan(0, 0, SIZE_MAX, note, store::Sight::kCollections);
    return all;
  }

  // With another hash seed.
  Restorer::Tally Restart(const std::string& bytes, size_t memory,
                          store::Evict evict = store::Evict::kAll) {
    cache_.emplace(memory, evict, ++seed_);
    return Load(bytes, *cache_);
  }

  uint64_t seed_ = 1;
  std::optional<TestStore> cache_{std::in_place, 16 * kMiB};
};

TEST_F(SavedCollections, ComeBackAsTheyWere) {
  std::mt19937_64 random(1);
  for (const Type type : store::kCollectionTypes) {
    const std::string name(1, static_cast<char>(type));
    for (const size_t size : {1, 20, 1000}) {
      const std::string key = name + std::to_string(size);
      store::CollectionEdit edit(writer(), K(key), type, {});
      store::CollectionModel model{type};
      for (size_t i = 0; i < size; ++i) model.Add(edit, random, 5000);
      ASSERT_TRUE(edit.Commit().done());
    }
    ASSERT_TRUE(Add(name + "many blocks", type, 0, 3000, 200));
    ASSERT_TRUE(Add(name + "long elements", type, 0, 1, 300 * kKiB));
    writer().Touch(K(name + "20"), TestStore::now() + 1h);
    writer().Touch(K(name + "many blocks"), TestStore::now() + 1h);
    Use(name + "many blocks");
  }
  const auto before = Everything();
  EXPECT_EQ(Restart(Save(*cache_), 16 * kMiB).restored, 20);
  EXPECT_TRUE(Everything() == before);
  cache_->Advance(1h);
  EXPECT_EQ(Everything().size(), 12);
}

TEST_F(SavedCollections, AreSavedABlockAtATime) {
  ASSERT_TRUE(Add("k", Type::kList, 0, 20'000, 200));
  Encoder encoder(cache_->store(), Origin::kCopy);
  for (StringSink sink; !encoder.finished(); sink.bytes.clear()) {
    encoder.Continue(writer().view(), sink);
    EXPECT_LT(sink.bytes.size(), 257 * kKiB);
  }
  EXPECT_EQ(encoder.items(), 1);
}

TEST_F(SavedCollections, ThatFillAnUnevictableMemoryOrTheirLimitAllComeBack) {
  cache_.emplace(4 * kMiB, store::Evict::kNone);
  for (size_t size = 0; Add("at its limit", Type::kSet, size, size + 5, 40);) size += 5;
  for (size_t i = 0; Add(std::to_string(i), store::kCollectionTypes[i % 4], 0, i % 3 * 99 + 1);)
    ++i;
  const auto before = Everything();
  const std::string bytes = Save(*cache_);
  for (int i = 0; i < 3; ++i) {
    EXPECT_EQ(Restart(bytes, 4 * kMiB, store::Evict::kNone).restored, before.size());
    EXPECT_TRUE(Everything() == before);
  }
}

TEST_F(SavedCollections, ThatDoNotFitLeaveTheirRoomToColderItems) {
  ASSERT_TRUE(Add("over the limit", Type::kList, 0, 3000, 900));
  for (const char* name : {"hottest", "hotter", "hot"}) {
    ASSERT_TRUE(Add(name, Type::kList, 0, 1400, 900));
  }
  for (const char* name : {"over the limit", "hottest", "hotter", "hot"}) Use(name);
  for (const char* name : {"over the limit", "hottest", "hotter"}) Use(name);
  for (const char* name : {"over the limit", "hottest"}) Use(name);
  cache_->Fill("cold", 1000, 400);

  const Restorer::Tally tally = Restart(Save(*cache_), 4 * kMiB);
  EXPECT_EQ(tally.too_large, 1);
  EXPECT_EQ(tally.without_room, 1);
  EXPECT_EQ(Elements("hottest").size(), 1400);
  EXPECT_EQ(Elements("hotter").size(), 1400);
  EXPECT_FALSE(Peek("hot"));
  EXPECT_EQ(cache_->CountHits("cold", 1000), 1000);
  EXPECT_EQ(cache_->stats().changes.refusals, 0);
}

// A list of several blocks, of which one has been saved.
class HalfSavedCollection : public SavedCollections, protected Sink {
 protected:
  HalfSavedCollection() {
    Add("k", Type::kList, 0, size_, 200);
    while (bytes_.size() < 256 * kKiB) Continue();
  }

  void Add(std::string bytes) override { bytes_ += bytes; }
  using SavedCollections::Add;
  bool TryReserve(size_t bytes) override {
    reserved_until_ = bytes_.size() + bytes;
    return has_room_;
  }

  void Continue() { encoder_.Continue(writer().view(), *this); }
  // Every element gets another rank.
  void Shift() {
    store::CollectionEdit edit(writer(), K("k"), Type::kList, {});
    edit.Erase(0, 1);
    AddNumbered(edit, size_++, 200);
    ASSERT_TRUE(edit.Commit().done());
  }
  Restorer::Tally FinishAndRestart() {
    while (!encoder_.finished()) Continue();
    return Restart(bytes_, 16 * kMiB);
  }

  size_t size_ = 5000;
  Encoder encoder_{cache_->store(), Origin::kCopy};
  std::string bytes_;
  bool has_room_ = true;
  size_t reserved_until_ = 0;
};

TEST_F(HalfSavedCollection, ThatChangesIsSavedAgainAtOneInstant) {
  Shift();
  const auto expected = Elements("k");
  Continue();
  EXPECT_LE(bytes_.size(), reserved_until_);
  EXPECT_GT(bytes_.size() + kKiB, reserved_until_);
  Shift();
  EXPECT_EQ(FinishAndRestart().restored, 1);
  EXPECT_TRUE(Elements("k") == expected);
}

TEST_F(HalfSavedCollection, ThatIsDeletedIsLeftOut) {
  writer().Delete(K("k"));
  const Restorer::Tally tally = FinishAndRestart();
  EXPECT_EQ(tally.restored + tally.without_room, 0);
  EXPECT_FALSE(Peek("k"));
}

TEST_F(HalfSavedCollection, ThatIsReplacedByAStringIsSavedAsThat) {
  cache_->Set("k", "string");
  EXPECT_EQ(FinishAndRestart().restored, 1);
  EXPECT_EQ(cache_->Get("k"), "string");
}

TEST_F(HalfSavedCollection, WithNoRoomToBeSavedAtOnceIsTriedByRankAgain) {
  has_room_ = false;
  Shift();
  const auto expected = Elements("k");
  Continue();
  EXPECT_TRUE(encoder_.waiting());
  cache_->Advance(1s);
  EXPECT_EQ(FinishAndRestart().restored, 1);
  EXPECT_TRUE(Elements("k") == expected);
}

TEST_F(HalfSavedCollection, WithNoRoomAndNoRestEndsTheSnapshot) {
  has_room_ = false;
  for (int piece = 0; piece < 10 && !encoder_.obstacle(); ++piece) {
    Shift();
    cache_->Advance(1s);
    Continue();
  }
  ASSERT_TRUE(encoder_.obstacle());
  EXPECT_EQ(encoder_.obstacle()->key, "k");
  EXPECT_FALSE(IsUsable(bytes_));
}

TEST_F(SavedCollections, ThatGoBadWhileLoadingLeaveNothing) {
  ASSERT_TRUE(Add("k", Type::kSet, 0, 5000, 200));
  const std::string whole = Save(*cache_);
  cache_.emplace();
  std::istringstream file(whole);
  Restorer restorer(file, cache_->store(), [](auto, auto) {});
  file.str(whole.substr(0, whole.size() / 2));
  EXPECT_THROW(restorer.Load(writer()), Unusable);
  EXPECT_TRUE(Everything().empty());
  EXPECT_TRUE(Add("k", Type::kSet, 0, 200));
}

TEST(MalformedCollections, AreRefused) {
  const auto is_usable = [](const std::string& records, char format = kFormatVersion) {
    HandMadeFile file;
    file.AddBlock(BlockType::kItems, records);
    file.AddEnd(1);
    std::string bytes = file.bytes();
    bytes[kMagic.size()] = format;
    return IsUsable(bytes);
  };
  const std::string member = RawText("m");
  const std::string whole = RawRecord(Type::kSet, 0, "k", member);
  const std::string part = RawRecord(Type::kSet, ItemHeader::kUnfinished, "k", member);
  const std::string abandoned = RawRecord(Type::kSet, ItemHeader::kAbandoned, "k", "");
  ASSERT_TRUE(is_usable(part + abandoned + part + whole));
  EXPECT_FALSE(is_usable(whole, 1));
  for (const std::string& records : {
           whole + part,
           abandoned + whole,
           part + RawRecord(Type::kSet, 0, "other", member),
           part + RawRecord(Type::kList, 0, "k", member),
           part + RawRecord(Type::kString, 0, "k", member),
           RawRecord(Type::kSet, ItemHeader::kAbandoned, "k", member).insert(0, part).append(whole),
           RawRecord(Type::kString, ItemHeader::kUnfinished, "k", "") +
               RawRecord(Type::kString, 0, "k", ""),
           RawRecord(Type{5}, 0, "k", member),
           RawRecord(Type::kSet, ItemHeader::kStale, "k", member),
           RawRecord(Type::kSet, 0, "k", ""),
           RawRecord(Type::kSet, 0, "k", member.substr(0, 4)),
           RawRecord(Type::kHash, 0, "k", member),
           RawRecord(Type::kSortedSet, 0, "k",
                     Raw(U64(std::bit_cast<uint64_t>(std::nan("")))) + member),
       }) {
    EXPECT_FALSE(is_usable(records)) << testing::PrintToString(records);
  }
}

// The file's blocks are short, so its large collections span several. One has an abandoned try.
TEST_F(SavedCollections, OfVersion2StillLoad) {
  cache_->Advance(store::Clock::now() - TestStore::now());
  std::map<std::string, std::pair<Type, std::vector<store::PlainElement>>> expected;
  for (const Type type : store::kCollectionTypes) {
    for (const size_t size : {3, 130}) {
      const std::string name = std::to_string(static_cast<int>(type)) + ":" + std::to_string(size);
      Add(name, type, 0, size);
      expected[name] = {type, Elements(name)};
    }
  }
  const Restorer::Tally tally = Restart(FixtureOf(2), 8 * kMiB);
  EXPECT_EQ(tally.restored, 10);
  EXPECT_EQ(tally.expired, 1);
  for (const auto& [name, collection] : expected) {
    ASSERT_TRUE(Peek(name)) << name;
    EXPECT_EQ(Peek(name)->type(), collection.first);
    EXPECT_TRUE(Elements(name) == collection.second) << name;
  }
  const std::vector<store::PlainElement> odd = {{-HUGE_VAL, ""}, {0.1, std::string(300, '\0')}};
  EXPECT_TRUE(Elements("odd") == odd);
  EXPECT_EQ(Peek("odd")->version(), 1798145971066865525U);
  EXPECT_EQ(Peek("odd")->heat(), 4);
  EXPECT_GT(Peek("odd")->expires_at(), TestStore::now() + std::chrono::years(30));
  EXPECT_LT(Peek("odd")->expires_at(), TestStore::now() + std::chrono::years(100));
  EXPECT_EQ(cache_->Get("plain", 15), "value");
}

}  // namespace
}  // namespace lull::snapshot
