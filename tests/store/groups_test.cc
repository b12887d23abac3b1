// What readers find while an atomic group is open.

#include <gtest/gtest.h>

#include <optional>
#include <string>

#include "server/store/multi_get.h"
#include "tests/store/test_store.h"
#include "tests/support/first_line_apart.h"

namespace lull::store {
namespace {

// Far more than there are stripes.
constexpr size_t kKeys = 50'000;

class OpenGroup : public testing::Test {
 protected:
  size_t CountContended(const std::string& prefix, Database database = 0) {
    return store_.WithView([&](const View& view) {
      size_t contended = 0;
      for (size_t i = 0; i < kKeys; ++i) {
        contended += view.Find(store_.K(prefix + std::to_string(i), database)).contended ? 1 : 0;
      }
      return contended;
    });
  }

  bool AnswersTogether(std::string_view first, std::string_view second) {
    return store_.WithView([&](const View& view) {
      MultiGet get(view);
      get.Add(store_.K(first));
      get.Add(store_.K(second));
      return get.Run();
    });
  }

  TestStore store_{32 * kMiB};
  std::optional<Writer::AtomicGroup> group_;
};

TEST_F(OpenGroup, HoldsUpReadsOfItsOwnKeysAndNoOthers) {
  store_.Fill("outside", kKeys, 10);
  group_.emplace(store_.writer());
  store_.Fill("inside", kKeys, 10);
  EXPECT_EQ(CountContended("inside"), kKeys);
  EXPECT_EQ(CountContended("outside"), 0);
  EXPECT_EQ(CountContended("inside", 1), 0);
  EXPECT_TRUE(AnswersTogether("outside1", "absent"));
  EXPECT_FALSE(AnswersTogether("outside1", "inside1"));
  group_.reset();
  EXPECT_EQ(CountContended("inside"), 0);
}

TEST_F(OpenGroup, HasForgottenTheKeysOfTheLastOne) {
  for (const char* const prefix : {"first", "second"}) {
    group_.emplace(store_.writer());
    store_.Fill(prefix, kKeys, 10);
  }
  EXPECT_EQ(CountContended("first"), 0);
  EXPECT_EQ(CountContended("second"), kKeys);
}

TEST_F(OpenGroup, DoesNotHoldUpKeysThatItOnlyKeeps) {
  group_.emplace(store_.writer());
  for (size_t i = 0; i < kKeys; ++i) group_->Hold(store_.K("held" + std::to_string(i)));
  store_.Fill("inside", kKeys, 10);
  EXPECT_EQ(CountContended("held"), 0);
}

TEST_F(OpenGroup, HoldsUpOnlyTheDatabaseThatItHasFlushed) {
  group_.emplace(store_.writer());
  store_.writer().Flush(1);
  EXPECT_EQ(CountContended("k", 1), kKeys);
  EXPECT_EQ(CountContended("k", 0), 0);
}

class GroupsAlone : public testing::Test {
 protected:
  void Change(const Key& key) {
    groups_->Begin();
    groups_->NoteChange(key.hash);
  }

  // Runs `meanwhile` during the first lookup. Returns how many there were, or 0 for no answer.
  template <class Meanwhile>
  int Lookups(const Key& key, Meanwhile meanwhile) {
    int count = 0;
    const auto look_up = [&] {
      if (count++ == 0) meanwhile();
    };
    return groups_->Read(key, look_up) ? count : 0;
  }

  const Key key_{.bytes = "key", .hash = 100};
  const Key other_{.bytes = "other", .hash = 200};
  FirstLineApart<Groups> groups_{kKeys};
};

TEST_F(GroupsAlone, APlainReadKeepsOffTheLineThatEveryGroupWrites) {
  const std::string before = groups_.line();
  Change(key_);
  groups_->NoteFlush(0);
  groups_->Commit();
  ASSERT_NE(groups_.line(), before);
  Change(other_);
  groups_.WithLineForbidden([&] { EXPECT_EQ(Lookups(key_, [] {}), 1); });
}

TEST_F(GroupsAlone, ALookupThatAGroupBeginsInHasNoAnswer) {
  EXPECT_EQ(Lookups(key_, [&] { Change(key_); }), 0);
}

TEST_F(GroupsAlone, ALookupThatAGroupEndsInIsRepeated) {
  Change(key_);
  EXPECT_EQ(Lookups(key_, [&] { groups_->Commit(); }), 2);
}

TEST_F(GroupsAlone, ALookupThatSpansAGroupIsRepeated) {
  for (const bool flushes : {false, true}) {
    const auto whole_group = [&] {
      Change(flushes ? other_ : key_);
      if (flushes) groups_->NoteFlush(0);
      groups_->Commit();
    };
    EXPECT_EQ(Lookups(key_, whole_group), 2);
  }
}

TEST(OverfullGroup, StillHidesEveryKeyThatItHasChanged) {
  TestStore store(kMiB);
  const Writer::AtomicGroup group(store.writer());
  store.Fill("k", kKeys, 0);
  store.WithView([&](const View& view) {
    for (size_t i = 0; i < kKeys; ++i) {
      ASSERT_TRUE(view.Find(store.K("k" + std::to_string(i))).contended) << i;
    }
  });
}

}  // namespace
}  // namespace lull::store
