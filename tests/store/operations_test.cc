#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <limits>
#include <map>
#include <string>
#include <thread>
#include <tuple>

#include "server/store/multi_get.h"
#include "tests/store/test_store.h"

namespace lull::store {
namespace {

using namespace std::chrono_literals;
using If = Condition::Kind;

class StoreTest : public testing::Test, protected TestStore {
 protected:
  bool Contended(std::string_view key) {
    return WithView([&](const View& view) { return view.Find(K(key)).contended; });
  }

  Observation Observe(std::string_view key) {
    return WithView([&](const View& view) { return view.Observe(K(key)).value(); });
  }
};

TEST_F(StoreTest, KeepsAnyBytesAndEmptyValues) {
  const std::string key("\0\xff k", 4);
  Set(key, "");
  Set("", key, {.flags = 0xffffffff});
  EXPECT_EQ(Get(key), "");
  EXPECT_EQ(Get(""), key);
  EXPECT_EQ(Peek("")->flags(), 0xffffffff);
  EXPECT_EQ(Get(key, 1), std::nullopt);
}

TEST_F(StoreTest, RefusesWhatIsTooLargeAndKeepsTheOldValue) {
  EXPECT_TRUE(Set(std::string(kMaxKeySize, 'k'), std::string(4 * kMiB, 'v')).done());
  Set("k", "old");
  EXPECT_EQ(Set("k", std::string(4 * kMiB + 1, 'v')).outcome, Outcome::kTooLarge);
  EXPECT_EQ(Set(std::string(kMaxKeySize + 1, 'k'), "").outcome, Outcome::kTooLarge);
  EXPECT_EQ(Get("k"), "old");
}

TEST_F(StoreTest, ConditionsTellAbsenceFromConflict) {
  EXPECT_EQ(Set("k", "a", {{If::kIfPresent}}).outcome, Outcome::kAbsent);
  EXPECT_EQ(Set("k", "a", {{If::kIfVersion, 0}}).outcome, Outcome::kAbsent);
  const Version first = Set("k", "b", {{If::kIfAbsent}}).version;
  const WriteResult refused = Set("k", "c", {{If::kIfAbsent}});
  EXPECT_EQ(refused.outcome, Outcome::kConflict);
  EXPECT_EQ(refused.version, first);
  EXPECT_GT(Set("k", "d", {{If::kIfVersion, first}}).version, first);
  EXPECT_EQ(writer().Delete(K("k"), {If::kIfVersion, first}).outcome, Outcome::kConflict);
  EXPECT_EQ(Get("k"), "d");
}

TEST_F(StoreTest, ServesUntilTheLastMillisecond) {
  Set("k", "v", {.expires_at = now() + 10ms});
  Advance(9ms);
  EXPECT_EQ(Get("k"), "v");
  Advance(1ms);
  EXPECT_EQ(Get("k"), std::nullopt);
  EXPECT_EQ(writer().Touch(K("k"), kNever).outcome, Outcome::kAbsent);
}

TEST_F(StoreTest, AReaderThatWasHeldUpSeesNoExpiredItemAfterALaterWrite) {
  Set("brief", "v", {.expires_at = now() + 1ms});
  WithView([&](const View& view) {
    Advance(1ms);
    Set("later", "v");
    EXPECT_TRUE(view.Find(K("later")).entry);
    EXPECT_FALSE(view.Find(K("brief")).entry);
  });
}

TEST_F(StoreTest, CountersAreCanonicalSigned64BitDecimals) {
  constexpr int64_t kMin = std::numeric_limits<int64_t>::min();
  EXPECT_EQ(writer().Increment(K("n"), kMin, now() + 5s).value, kMin);
  EXPECT_EQ(writer().Increment(K("n"), -1).outcome, Outcome::kOverflow);
  EXPECT_EQ(writer().Increment(K("n"), 1).value, kMin + 1);
  EXPECT_EQ(Get("n"), "-9223372036854775807");
  EXPECT_EQ(Peek("n")->expires_at(), now() + 5s);
  for (const char* text : {"", " 1", "1 ", "+1", "01", "-0", "1.0", "9223372036854775808"}) {
    Set("n", text);
    EXPECT_EQ(writer().Increment(K("n"), 1).outcome, Outcome::kNotANumber) << text;
  }
}

TEST_F(StoreTest, AnOpenGroupHidesItsKeysAndNoOthers) {
  Set("a", "old");
  Set("gone", "old");
  Set("other", "old");
  {
    const Writer::AtomicGroup group(writer());
    Set("a", "new");
    writer().Delete(K("gone"));
    EXPECT_TRUE(Contended("a"));
    EXPECT_TRUE(Contended("gone"));
    EXPECT_EQ(Get("other"), "old");
    EXPECT_EQ(Peek("a")->value().ToString(), "new");
    EXPECT_FALSE(WithView([&](const View& view) {
      MultiGet get(view);
      get.Add(K("other"));
      get.Add(K("a"));
      return get.Run();
    }));
  }
  EXPECT_EQ(Get("a"), "new");
  EXPECT_FALSE(Contended("gone"));
}

TEST_F(StoreTest, AScanSeesLastingKeysOnceWhileTheIndexGrowsAndShrinks) {
  Fill("lasting", 3000, 1);
  std::map<std::string, int> seen;
  Cursor cursor = 0;
  int page = 0;
  do {
    int room = 100;
    cursor = WithView([&](const View& view) {
      return view.Scan(0, cursor, 1000, [&](const Entry& entry) {
        ++seen[std::string(entry.key())];
        return --room > 0;
      });
    });
    if (++page % 2 == 1) Fill("passing", 12'000, 1);
    for (int i = 0; page % 2 == 0 && i < 12'000; ++i)
      writer().Delete(K("passing" + std::to_string(i)));
  } while (cursor != 0);

  for (int i = 0; i < 3000; ++i) ASSERT_EQ(seen["lasting" + std::to_string(i)], 1) << i;
  EXPECT_THAT(seen, testing::Each(testing::Pair(testing::_, 1)));
}

TEST_F(StoreTest, ItemsOfEveryShapeKeepAllTheirFields) {
  for (const size_t key_size : {0, 1, 127, 128, 4096}) {
    for (const size_t value_size : {0, 1, 511, 512, 70'000}) {
      for (const SetOptions& options :
           {SetOptions(), SetOptions{.flags = 7}, SetOptions{.expires_at = now() + 1s},
            SetOptions{.flags = UINT32_MAX, .expires_at = now() + 2400h}}) {
        const std::string key(key_size, 'k');
        const std::string value(value_size, 'v');
        const Version version = Set(key, value, options).version;
        const Entry entry = Peek(key).value();
        ASSERT_EQ(std::tuple(entry.key(), entry.value().stored(), entry.version(), entry.flags(),
                             entry.expires_at()),
                  std::tuple(key, value, version, options.flags, options.expires_at));
      }
    }
  }
  Set("key", "value");
  EXPECT_EQ(Peek("key")->footprint(), 20);
}

TEST_F(StoreTest, AnExpiryMovesAnyDistance) {
  const Version version = Set("k", "v", {.expires_at = now() + 1s}).version;
  for (const Time time : {now() + 2s, now() + 2400h, now() + 2401h, kNever, now() + 1ms}) {
    EXPECT_EQ(writer().Touch(K("k"), time).version, version);
    EXPECT_EQ(Peek("k")->expires_at(), time);
  }
}

TEST_F(StoreTest, ARemovalByPrefixSurvivesGrowthAndMergesBetweenSlices) {
  Fill("doomed:", 20'000, 1);
  Fill("doomed", 2000, 1);
  writer().Set(K("doomed:0", 1), "in another database");
  PrefixRemoval removal{.prefix = "doomed:"};
  int slices = 0;
  for (; !removal.finished; ++slices) {
    writer().Continue(removal);
    if (slices == 3) Fill("passing", 30'000, 1);
    for (int i = 0; slices == 9 && i < 30'000; ++i)
      writer().Delete(K("passing" + std::to_string(i)));
  }
  EXPECT_GT(slices, 10);
  EXPECT_EQ(removal.removed, 20'000);
  EXPECT_EQ(CountHits("doomed:", 20'000), 0);
  EXPECT_EQ(CountHits("doomed", 2000), 2000);
  EXPECT_TRUE(Get("doomed:0", 1));
}

TEST_F(StoreTest, AnObservationNoticesEveryChangeToItsKeyAlone) {
  Set("present", "v");
  const Observation present = Observe("present");
  const Observation absent = Observe("absent");
  Fill("other", 4000, 1);
  for (int i = 0; i < 4000; ++i) writer().Delete(K("other" + std::to_string(i)));
  EXPECT_FALSE(writer().ChangedSince(K("present"), present));
  EXPECT_FALSE(writer().ChangedSince(K("absent"), absent));

  writer().Touch(K("present"), now() + 1s);
  Set("absent", "v");
  writer().Delete(K("absent"));
  EXPECT_TRUE(writer().ChangedSince(K("present"), present));
  EXPECT_TRUE(writer().ChangedSince(K("absent"), absent));
}

TEST_F(StoreTest, ADelayedFlushTakesWhatIsThereAtItsTime) {
  writer().FlushAt(0, now() + 2s);
  Set("before", "v");
  EXPECT_EQ(writer().Maintain(), now() + 2s);
  Advance(1999ms);
  EXPECT_EQ(Get("before"), "v");
  Advance(1ms);
  Set("after", "v");
  EXPECT_EQ(Get("before"), std::nullopt);
  EXPECT_EQ(Get("after"), "v");
}

TEST(Versions, OfALaterStoreAreAboveAllEarlierOnes) {
  const auto last_version = [] {
    Store store({.memory_limit = 8 * kMiB, .max_value_size = 1});
    Writer writer(store, [] {});
    for (int i = 0; i < 10'000; ++i) writer.Set(store.MakeKey(0, "k"), "");
    const Version version = writer.Set(store.MakeKey(0, "k"), "").version;
    // No process restarts within the clock's resolution.
    for (const Time then = Clock::now(); Clock::now() < then + 2ms;) std::this_thread::yield();
    return version;
  };
  const Version earlier = last_version();
  EXPECT_GT(last_version() - 10'000, earlier);
}

TEST(UnixTime, ConvertsBothWaysExactly) {
  const auto wall = std::chrono::floor<std::chrono::milliseconds>(
      std::chrono::system_clock::now().time_since_epoch());
  const Time time = FromUnixTime(wall + 1h);
  for (int i = 0; i < 100'000; ++i) ASSERT_EQ(ToUnixTime(time), wall + 1h);
  EXPECT_LT(abs(time - 1h - Clock::now()), 1min);
  EXPECT_LT(FromUnixTime(std::chrono::milliseconds::max()), kNever);
  EXPECT_LT(FromUnixTime(std::chrono::milliseconds::min()), Clock::now());
}

}  // namespace
}  // namespace lull::store
