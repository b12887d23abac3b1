// What a multi-key read makes of the writes that come between its two passes.

#include "server/store/multi_get.h"

#include <gtest/gtest.h>

#include <chrono>
#include <functional>
#include <string>
#include <vector>

#include "tests/store/test_store.h"

namespace lull::store {
namespace {

class BetweenPasses : public testing::Test {
 protected:
  // Far more than there are stripes.
  static constexpr size_t kMany = 20'000;

  BetweenPasses() {
    for (size_t i = 0; i < kMany; ++i) names_.push_back("wanted" + std::to_string(i));
  }

  // Whether a read of the first `count` names stands. The memory is ample, so that the writer never
  // waits for this thread's read to end.
  bool Stands(const std::function<void()>& write, size_t count = kMany) {
    return store_.WithView([&](const View& view) {
      MultiGet get(view);
      for (size_t i = 0; i < count; ++i) get.Add(store_.K(names_[i]));
      EXPECT_TRUE(get.Collect());
      write();
      return get.Confirm();
    });
  }

  void Churn(size_t count) {
    for (size_t i = 0; i < count; ++i) {
      const std::string name = "other" + std::to_string(i);
      store_.Set(name, "v");
      writer().Delete(store_.K(name));
    }
  }

  Writer& writer() { return store_.writer(); }

  TestStore store_{64 * kMiB};
  const Key key_ = store_.K("wanted1");
  std::vector<std::string> names_;
};

TEST_F(BetweenPasses, OtherKeysMayComeAndGo) {
  EXPECT_TRUE(Stands([&] { Churn(kMany); }));
}

TEST_F(BetweenPasses, GroupsMayChangeOtherKeys) {
  store_.Fill("wanted", kMany / 2, 1);
  EXPECT_TRUE(Stands([&] {
    for (const size_t size : {size_t{2}, kMany}) {
      const Writer::AtomicGroup group(writer());
      Churn(size);
    }
    writer().Flush(1);
  }));
}

TEST_F(BetweenPasses, AnyNumberOfOtherKeysMayBeDeleted) {
  store_.Fill("other", 5 * kMany, 0);
  EXPECT_TRUE(Stands([&] {
    for (PrefixRemoval removal{.prefix = "other"}; !removal.finished;) writer().Continue(removal);
  }));
}

TEST_F(BetweenPasses, AKeyThatComesAndGoesIsNoticedHoweverItGoes) {
  using std::chrono::milliseconds;
  const std::vector<std::function<void()>> ways = {
      [&] { writer().Delete(key_); }, [&] { writer().Flush(0); },
      [&] {
        writer().Touch(key_, TestStore::now() + milliseconds(1));
        store_.Advance(milliseconds(2));
        writer().Delete(key_);  // finds it expired
      },
      [&] {
        const Writer::AtomicGroup group(writer());
        writer().Delete(key_);
      }};
  for (const auto& go : ways) {
    for (const size_t count : {size_t{2}, kMany}) {
      const auto come_and_go = [&] {
        writer().Set(key_, "v");
        go();
        Churn(count);
      };
      EXPECT_FALSE(Stands(come_and_go, count)) << &go - ways.data();
    }
  }
}

TEST_F(BetweenPasses, SoIsALeaseThatIsFilledAndDeleted) {
  const Version token = writer().GrantLease(
      key_, {.until = TestStore::now() + std::chrono::seconds(10), .outlasts_value = true});
  ASSERT_NE(token, 0);
  EXPECT_FALSE(Stands([&] {
    EXPECT_TRUE(
        writer().Set(key_, "v", {.condition = {Condition::Kind::kIfVersion, token}}).done());
    writer().Delete(key_);
  }));
}

TEST_F(BetweenPasses, AReadThatIsLappedTrustsOnlyKeysThatAreThere) {
  const auto lap = [&] { Churn(4 * kMany); };
  EXPECT_FALSE(Stands([&] {
    writer().Set(key_, "v");
    writer().Delete(key_);
    lap();
  }));
  store_.Fill("wanted", 2, 1);
  EXPECT_TRUE(Stands(lap, 2));
}

}  // namespace
}  // namespace lull::store
