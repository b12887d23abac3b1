// Collections, beside a model.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>
#include <optional>
#include <random>
#include <set>
#include <string>

#include "server/store/collection_edit.h"
#include "tests/store/collection_model.h"
#include "tests/store/test_store.h"

namespace lull::store {
namespace {

using namespace std::chrono_literals;

constexpr std::array kCollectionTypes = {Type::kHash, Type::kSet, Type::kSortedSet, Type::kList};

std::optional<Collection> PeekCollection(TestStore& store, std::string_view key,
                                         Database database = 0) {
  const Key name = store.K(key, database).Seeing(Sight::kCollections).Peeking();
  const std::optional<Entry> entry = store.writer().view().Find(name).entry;
  return entry ? std::optional(Collection(*entry)) : std::nullopt;
}

// Its members are `first` and the numbers after it, padded to `size`.
Outcome AddToSet(TestStore& store, std::string_view key, size_t first, size_t count,
                 size_t size = 20) {
  CollectionEdit edit(store.writer(), store.K(key), Type::kSet, {count, count * size});
  for (size_t i = first; i < first + count; ++i) {
    std::string member = std::to_string(i);
    member.resize(size, '.');
    edit.AddMember(member);
  }
  return edit.Commit().outcome;
}

void ExpectSameSearches(const Collection& collection, CollectionModel& model,
                        std::mt19937_64& random) {
  const size_t rank = random() % model.size();
  const PlainElement& chosen = model.elements[rank];
  if (model.type == Type::kList || model.type == Type::kSortedSet) {
    std::vector<PlainElement> walked;
    collection.ForEach(rank, 70, true,
                       [&](const Element& each) { walked.push_back(ToPlain(model.type, each)); });
    ASSERT_EQ(walked.size(), std::min<size_t>(rank + 1, 70));
    EXPECT_TRUE(
        std::equal(walked.begin(), walked.end(), std::reverse_iterator(model.At(rank + 1))));
  }
  if (model.type == Type::kList) return;
  const std::optional<Element> found = collection.Find(chosen.member);
  EXPECT_TRUE(found && ToPlain(model.type, *found) == chosen);
  EXPECT_FALSE(collection.Find(chosen.member + "?"));
  if (model.type != Type::kSortedSet) return;
  EXPECT_EQ(collection.RankOf(chosen.score, chosen.member), rank);
  EXPECT_TRUE(model.At(collection.RankOf(chosen.score)) ==
              std::ranges::lower_bound(model.elements, chosen.score, {}, &PlainElement::score));
}

class EveryCollection : public testing::TestWithParam<Type> {};

TEST_P(EveryCollection, FollowsItsModelFromSmallToLargeAndBack) {
  TestStore store(16 * kMiB);
  std::mt19937_64 random(1);
  CollectionModel model{GetParam()};
  size_t changes_of_form = 0;
  bool was_small = true;
  for (const size_t goal : {100, 0, 200, 20, 2500, 300, 600, 0}) {
    for (const bool grows = model.size() < goal;
         grows ? model.size() < goal : model.size() > goal;) {
      const bool is_abandoned = random() % 16 == 0;
      const CollectionModel before = is_abandoned ? model : CollectionModel();
      {
        CollectionEdit edit(store.writer(), store.K("k"), model.type, {});
        for (size_t steps = 1 + random() % (2 + model.size() / 20); steps > 0; --steps) {
          (random() % 8 > 0) == grows ? model.Add(edit, random, 8000)
                                      : model.Remove(edit, random, 8000);
        }
        ASSERT_EQ(edit.collection().size(), model.size());
        ASSERT_TRUE(is_abandoned || edit.Commit().done());
      }
      if (is_abandoned) model = before;
      store.writer().Maintain();

      const std::optional<Collection> stored = PeekCollection(store, "k");
      ASSERT_EQ(stored.has_value(), model.size() > 0);
      if (!stored) continue;
      ASSERT_TRUE(ElementsOf(*stored) == model.elements);
      ExpectSameSearches(*stored, model, random);
      changes_of_form += std::exchange(was_small, stored->is_small()) != stored->is_small() ? 1 : 0;
    }
  }
  EXPECT_GE(changes_of_form, 2);
  store.Settle();
  const MemoryStats memory = store.stats().memory;
  EXPECT_EQ(memory.items, 0);
}

INSTANTIATE_TEST_SUITE_P(, EveryCollection, testing::ValuesIn(kCollectionTypes));

// Several of them, with strings beside them, in a memory that holds only some.
class CrowdedCollections : public testing::TestWithParam<Evict> {
 protected:
  using Name = std::pair<std::string, Database>;

  Name RandomName() { return {"c" + std::to_string(random_() % 24), random_() % 2}; }
  Key KeyOf(const Name& name) {
    return store_.K(name.first, name.second).Seeing(Sight::kCollections);
  }

  // It is whole or gone, and gone only if it may be.
  void Check(const Name& name) {
    const std::optional<Collection> stored = PeekCollection(store_, name.first, name.second);
    const auto model = models_.find(name);
    ASSERT_TRUE(!stored || model != models_.end());
    if (stored) return ExpectSame(*stored, model->second);
    if (model == models_.end()) return;
    ASSERT_TRUE(GetParam() == Evict::kAll || expiring_.contains(name));
    Forget(name);
    ++departures_;
  }

  static void ExpectSame(const Collection& stored, const CollectionModel& model) {
    ASSERT_TRUE(stored.type() == model.type && ElementsOf(stored) == model.elements);
  }

  void Forget(const Name& name) {
    models_.erase(name);
    expiring_.erase(name);
  }

  void Edit(const Name& name) {
    CollectionModel model =
        models_.contains(name) ? models_[name] : CollectionModel{kCollectionTypes[random_() % 4]};
    const bool grows = random_() % 4 > 0;
    CollectionEdit edit(store_.writer(), KeyOf(name), model.type, {});
    for (size_t steps = random_() % 150; steps > 0; --steps) {
      grows ? model.Add(edit, random_, 3000) : model.Remove(edit, random_, 3000);
    }
    const Outcome outcome = edit.Commit().outcome;
    ASSERT_TRUE(outcome == Outcome::kDone ||
                (grows && outcome == Outcome::kNoRoom && GetParam() != Evict::kAll));
    if (outcome != Outcome::kDone) return;
    models_[name] = model;
    if (model.size() == 0) Forget(name);
  }

  void CopyOrRename(const Name& from, const Name& to, bool renames) {
    if (from == to || !models_.contains(from)) return;
    const Writer::AtomicGroup group(store_.writer());
    if (!(renames ? Rename(from, to) : Copy(from, to))) return;
    Forget(to);
    models_[to] = models_[from];
    if (expiring_.contains(from)) expiring_.insert(to);
    if (renames) Forget(from);
  }

  bool Rename(const Name& from, const Name& to) {
    Writer& writer = store_.writer();
    const auto plan = [&](const std::optional<Entry>& /*old*/, Draft& draft) {
      const std::optional<Entry> source = writer.view().Find(KeyOf(from)).entry;
      if (source) draft = source->ToDraft();
      return source ? Outcome::kDone : Outcome::kConflict;
    };
    return writer.Update(KeyOf(to), plan).done() && writer.Delete(KeyOf(from)).done();
  }

  bool Copy(const Name& from, const Name& to) {
    CollectionEdit edit(store_.writer(), KeyOf(to), models_[from].type, {},
                        CollectionEdit::Start::kFromEmpty);
    edit.CopyFrom(KeyOf(from));
    return edit.Commit().done();
  }

  void Step(const Name& name) {
    Writer& writer = store_.writer();
    const size_t choice = random_() % 100;
    if (choice < 60) {
      Edit(name);
    } else if (choice < 68) {
      CopyOrRename(name, RandomName(), choice % 2 == 0);
    } else if (choice < 72) {
      if (writer.Touch(KeyOf(name), TestStore::now() + 300ms).done()) expiring_.insert(name);
    } else if (choice < 74) {
      writer.Delete(store_.K(name.first, name.second));
      Forget(name);
    } else if (choice < 88) {
      // Few enough that they never fill the memory alone.
      const std::string prefix = "s" + std::to_string(random_() % 8) + ":";
      store_.Fill(prefix, 100, random_() % 2000);
    } else {
      store_.Advance(std::chrono::milliseconds(random_() % 20));
      for (size_t slices = random_() % 40; slices > 0; --slices) writer.Maintain();
    }
  }

  TestStore store_{2 * kMiB, GetParam()};
  std::mt19937_64 random_{2};
  std::map<Name, CollectionModel> models_;
  std::set<Name> expiring_;
  size_t departures_ = 0;
};

TEST_P(CrowdedCollections, LeaveWholeOrNotAtAll) {
  for (int step = 1; step <= 3000 && !HasFailure(); ++step) {
    const Name name = RandomName();
    Check(name);
    Step(name);
    ASSERT_LE(store_.stats().memory.total(), 2 * kMiB);
    if (step % 1100 != 0) continue;
    store_.writer().Flush(1);
    for (int i = 0; i < 24; ++i) Forget({"c" + std::to_string(i), 1});
  }
  const ChangeCounts counts = store_.stats().changes;
  EXPECT_GT(departures_, 10);
  EXPECT_GT(GetParam() == Evict::kAll ? counts.evictions : counts.refusals, 10);
}

INSTANTIATE_TEST_SUITE_P(, CrowdedCollections,
                         testing::Values(Evict::kAll, Evict::kExpiring, Evict::kNone));

TEST(Collections, AreMissesToThoseWhoKnowOnlyStrings) {
  TestStore store;
  Writer& writer = store.writer();
  for (const size_t size : {1, 1000}) {
    ASSERT_EQ(AddToSet(store, "k", 0, size), Outcome::kDone);
    EXPECT_FALSE(store.Get("k"));
    EXPECT_EQ(store.Set("k", "v", {.condition = {Condition::Kind::kIfPresent}}).outcome,
              Outcome::kAbsent);
    EXPECT_EQ(writer.Touch(store.K("k"), TestStore::now() + 1s).outcome, Outcome::kAbsent);
    EXPECT_EQ(writer.Increment(store.K("k").Seeing(Sight::kCollections), 1).outcome,
              Outcome::kWrongType);
    EXPECT_EQ(CollectionEdit(writer, store.K("k"), Type::kList, {}).outcome(), Outcome::kWrongType);
    EXPECT_EQ(PeekCollection(store, "k").value_or(Collection(Type::kSet)).size(), size);

    EXPECT_TRUE(store.Set("k", "v", {.condition = {Condition::Kind::kIfAbsent}}).done());
    EXPECT_EQ(AddToSet(store, "k", 0, size), Outcome::kWrongType);
    writer.Delete(store.K("k"));
  }
}

TEST(Collections, AScanMeetsEveryMemberThatStays) {
  TestStore store;
  AddToSet(store, "k", 0, 2000);
  std::multiset<std::string> met;
  size_t added = 2000;
  uint64_t cursor = 0;
  do {
    std::string scratch;
    cursor = PeekCollection(store, "k").value().Scan(cursor, 10, [&](const Element& element) {
      met.emplace(element.member.View(scratch));
    });
    AddToSet(store, "k", std::exchange(added, added + 7), 7);
  } while (cursor != 0);
  EXPECT_EQ(std::ranges::count_if(met, [](const std::string& m) { return std::stoi(m) < 2000; }),
            2000);
  EXPECT_EQ(std::set(met.begin(), met.end()).size(), met.size());
}

TEST(Collections, AChangeMakesLittleGarbageAndALeavingIsSliced) {
  TestStore store(64 * kMiB);
  Writer& writer = store.writer();
  ASSERT_EQ(AddToSet(store, "k", 0, 100'000), Outcome::kDone);
  // Nothing is freed while a reader is there.
  const size_t retired = store.stats().memory.awaiting_reclamation;
  AddToSet(store, "k", 100'000, 1);
  EXPECT_THAT(store.stats().memory.awaiting_reclamation - retired,
              testing::AllOf(testing::Gt(0), testing::Le(5 * Node::kSize)));

  const Work before = writer.work();
  writer.Delete(store.K("k"));
  writer.Maintain();
  EXPECT_LT(writer.work() - before, 2000);
  EXPECT_EQ(store.stats().memory.items, 0);
  EXPECT_GT(store.stats().memory.slack, 3 * kMiB);
  store.Settle();
  EXPECT_LT(store.stats().memory.slack, kMiB);
}

TEST(Collections, OneThatWouldPassTheLimitIsRefusedAndKept) {
  TestStore store(4 * kMiB);
  store.Fill("s", 1000, 1000);
  EXPECT_EQ(AddToSet(store, "k", 0, 3000, 1000), Outcome::kTooLarge);
  size_t size = 0;
  while (AddToSet(store, "k", size, 100, 100) == Outcome::kDone) size += 100;
  const Collection set = PeekCollection(store, "k").value();
  EXPECT_EQ(set.size(), size);
  EXPECT_THAT(set.node_bytes(), testing::AllOf(testing::Gt(1.9 * kMiB), testing::Le(2 * kMiB)));
  EXPECT_EQ(store.evictions(), 0);
}

TEST(Collections, ManyShortMembersThatCannotFitEvictNothing) {
  TestStore store(4 * kMiB);
  store.FillTo(79, "s", 500);
  CollectionEdit edit(store.writer(), store.K("k"), Type::kSortedSet, {100'000, 500'000});
  for (int i = 0; i < 100'000; ++i) edit.PutScore(std::to_string(i), i);
  EXPECT_EQ(edit.Commit().outcome, Outcome::kTooLarge);
  EXPECT_EQ(store.evictions(), 0);
}

TEST(Collections, HalfOfOneCanBeRemovedInAFullCacheAndAllAtOnce) {
  TestStore store(4 * kMiB, Evict::kNone);
  const Key key = store.K("k").Seeing(Sight::kCollections);
  {
    CollectionEdit edit(store.writer(), key, Type::kSortedSet, {});
    for (int i = 0; i < 40'000; ++i) edit.PutScore(std::to_string(i), i);
    ASSERT_TRUE(edit.Commit().done());
  }
  for (int i = 0; store.Set(std::to_string(i), std::string(200, 'v')).done();) ++i;
  {
    CollectionEdit edit(store.writer(), key, Type::kSortedSet, {},
                        CollectionEdit::Start::kToShrink);
    edit.Erase(0, 20'000);
    EXPECT_TRUE(store.WithView([&](const View& view) { return view.Find(key).contended; }));
    ASSERT_TRUE(edit.Commit().done());
  }
  const Collection left = PeekCollection(store, "k").value_or(Collection(Type::kSortedSet));
  ASSERT_EQ(left.size(), 20'000);
  EXPECT_TRUE(left.At(0).member == "20000" && left.Find("39999") && !left.Find("19999"));
}

TEST(Collections, ScatteredNodesMakeWayForStringsWithoutEviction) {
  TestStore store(8 * kMiB);
  // Built side by side, they share every page.
  for (size_t member = 0; member < 200; ++member) {
    for (int set = 0; set < 100; ++set) {
      AddToSet(store, std::to_string(set), member, 1, member % 10 == 0 ? 1000 : 60);
    }
  }
  ASSERT_GT(store.stats().memory.items, 4 * kMiB);
  const std::vector<PlainElement> elements = ElementsOf(PeekCollection(store, "0").value());
  for (int set = 0; set < 100; ++set) {
    if (set % 5 != 0) store.writer().Delete(store.K(std::to_string(set)));
  }
  store.FillTo(79, "s", 500);
  EXPECT_EQ(store.evictions(), 0);
  for (int set = 0; set < 100; set += 5) {
    EXPECT_TRUE(ElementsOf(PeekCollection(store, std::to_string(set)).value()) == elements);
  }
}

TEST(Collections, WhatIsInUseOutlastsAFloodOfTheOtherKind) {
  for (const bool floods_sets : {true, false}) {
    TestStore store(8 * kMiB);
    store.Fill("hot", 2000, 500);
    for (int set = 0; set < 20; ++set)
      AddToSet(store, "hot set" + std::to_string(set), 0, 50, 1000);
    for (int round = 0; round < 40; ++round) {
      ASSERT_EQ(store.CountHits("hot", 2000), 2000) << floods_sets;
      for (int set = 0; set < 20; ++set) {
        ASSERT_EQ(AddToSet(store, "hot set" + std::to_string(set), 0, 1, 1000), Outcome::kDone);
        ASSERT_EQ(PeekCollection(store, "hot set" + std::to_string(set)).value().size(), 50);
      }
      for (int i = 0; i < 50; ++i) {
        const std::string name = std::to_string(round) + ":" + std::to_string(i) + ":";
        floods_sets ? static_cast<void>(AddToSet(store, name, 0, 20, 1000))
                    : store.Fill(name, 20, 1000);
      }
    }
    const MemoryStats memory = store.stats().memory;
    EXPECT_GT(store.evictions(), 1000);
    EXPECT_GT(memory.items + memory.index, 8 * kMiB * 78 / 100);
  }
}

}  // namespace
}  // namespace lull::store
