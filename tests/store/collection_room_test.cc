// What finding room for a collection's nodes may cost the other keys.

#include <gtest/gtest.h>

#include <random>
#include <string>

#include "tests/store/numbered_collections.h"
#include "tests/store/test_store.h"

namespace lull::store {
namespace {

TEST(RoomForNodes, IsFoundAmongTheNodesOfWhatWasEvicted) {
  constexpr size_t kLimit = 4 * kMiB;
  TestStore store(kLimit);
  std::mt19937 random(1);
  // Lists that grow together share every page, so no page is free until most have left.
  for (size_t i = 0; store.stats().memory.items < kLimit / 100 * 90; ++i) {
    AddNumbered(store.writer(), store.K(std::to_string(random() % 100)), Type::kList, i, i + 1,
                400);
  }
  ASSERT_TRUE(AddNumbered(store.writer(), store.K("new"), Type::kList, 0, 1000, 400).done());
  EXPECT_GT(store.stats().memory.items, kLimit / 100 * 78);
}

TEST(RoomForNodes, IsNotMadeForACopyThatCannotLieBesideItsSource) {
  TestStore store(4 * kMiB);
  for (size_t i = 0;
       AddNumbered(store.writer(), store.K("long"), Type::kList, i, i + 1, 900).done();) {
    ++i;
  }
  store.Fill("other", 1000, 500);
  CollectionEdit edit(store.writer(), store.K("copy"), Type::kList, {},
                      CollectionEdit::Start::kFromEmpty);
  edit.CopyFrom(store.K("long"));
  EXPECT_EQ(edit.Commit().outcome, Outcome::kTooLarge);
  EXPECT_EQ(store.CountPresent("other", 1000), 1000);
}

}  // namespace
}  // namespace lull::store
