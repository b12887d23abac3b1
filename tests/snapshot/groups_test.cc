// Backups that are taken while atomic groups are open.

#include <gtest/gtest.h>

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "tests/snapshot/round_trip.h"
#include "tests/store/numbered_collections.h"

namespace lull::snapshot {
namespace {

using store::TestStore, store::Type;

class BackupDuringGroups : public testing::Test {
 protected:
  static constexpr size_t kOthers = 3000;
  static constexpr size_t kPadding = 200;

  store::Key K() { return cache_->K("k").Seeing(store::Sight::kCollections); }
  store::Writer& writer() { return cache_->writer(); }

  // A worker makes each piece between the two halves of a group, so it never finds the key at rest.
  // As in the server, the writer makes a piece if the encoder asks for that.
  void BackUpAndRestore(const std::function<void()>& first_half,
                        const std::function<void()>& second_half) {
    cache_->Fill("other", kOthers, 10);
    Encoder encoder(cache_->store(), Origin::kCopy);
    StringSink sink;
    int by_writer = 0;
    for (int piece = 0; !encoder.finished(); ++piece) {
      ASSERT_LT(piece, 1000) << "it never ends";
      {
        const store::Writer::AtomicGroup group(writer());
        first_half();
        cache_->WithView([&](const store::View& view) { encoder.Continue(view, sink); });
        second_half();
      }
      if (!encoder.contended()) continue;
      encoder.Continue(writer().view(), sink);
      ++by_writer;
    }
    EXPECT_GT(by_writer, 0);
    cache_.emplace(16 * store::kMiB);
    EXPECT_EQ(Load(sink.bytes, *cache_).restored, kOthers + 1);
    EXPECT_EQ(encoder.items(), kOthers + 1);
  }

  // As MULTI, LPOP, RPUSH and EXEC do.
  void ExpectAWholeList(size_t size) {
    ASSERT_TRUE(AddNumbered(writer(), K(), Type::kList, 0, size, kPadding).done());
    size_t next = size;
    const auto pop = [&] {
      store::CollectionEdit edit(writer(), K(), Type::kList, {});
      edit.Erase(0, 1);
      ASSERT_TRUE(edit.Commit().done());
    };
    BackUpAndRestore(pop, [&] {
      ASSERT_TRUE(AddNumbered(writer(), K(), Type::kList, next, next + 1, kPadding).done());
      ++next;
    });

    const std::optional<store::Entry> entry = writer().view().Find(K()).entry;
    ASSERT_TRUE(entry);
    std::vector<size_t> numbers;
    store::Collection(*entry).Walk(0, /*backwards=*/false, [&](const store::Element& element) {
      std::string member;
      element.member.Copy(member);
      numbers.push_back(std::stoul(member));
      return true;
    });
    ASSERT_EQ(numbers.size(), size);
    for (size_t rank = 0; rank < size; ++rank) ASSERT_EQ(numbers[rank], numbers[0] + rank);
  }

  std::optional<TestStore> cache_{std::in_place, 16 * store::kMiB};
};

TEST_F(BackupDuringGroups, HasNoHalfWrittenString) {
  cache_->Set("k", "whole");
  BackUpAndRestore([&] { cache_->Set("k", "half"); }, [&] { cache_->Set("k", "whole"); });
  EXPECT_EQ(cache_->Get("k"), "whole");
}

TEST_F(BackupDuringGroups, HasNoHalfChangedSmallCollection) { ExpectAWholeList(3); }

TEST_F(BackupDuringGroups, HasNoHalfChangedCollectionOfManyBlocks) { ExpectAWholeList(3000); }

TEST_F(BackupDuringGroups, HasAListThatEachGroupEmptiesAndRefills) { ExpectAWholeList(1); }

TEST_F(BackupDuringGroups, HasAStringThatEachGroupDeletesAndSets) {
  cache_->Set("k", "whole");
  BackUpAndRestore([&] { writer().Delete(K()); }, [&] { cache_->Set("k", "whole"); });
  EXPECT_EQ(cache_->Get("k"), "whole");
}

TEST_F(BackupDuringGroups, HasADatabaseThatEachGroupFlushesAndRefills) {
  const auto refill = [&] {
    cache_->Fill("other", kOthers, 10);
    cache_->Set("k", "whole");
  };
  refill();
  BackUpAndRestore([&] { writer().Flush(0); }, refill);
  EXPECT_EQ(cache_->Get("k"), "whole");
}

}  // namespace
}  // namespace lull::snapshot
