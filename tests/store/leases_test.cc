#include <gtest/gtest.h>

#include <functional>
#include <vector>

#include "tests/store/test_store.h"

namespace lull::store {
namespace {

using namespace std::chrono_literals;
using If = Condition::Kind;

class Leases : public testing::Test, protected TestStore {
 protected:
  // For a second. Anything with under 100 ms left is due for a refresh.
  Version Ask() { return writer().GrantLease(K("k"), {now() + 1s, now() + 100ms, true}); }
  bool Fill(Version token) { return Set("k", "filled", {{If::kIfVersion, token}}).done(); }
  bool Sees(Sight sight) { return writer().view().Find(K("k").Seeing(sight)).entry.has_value(); }
};

TEST_F(Leases, OneCallerWinsAMissAndOthersStillSeeAMiss) {
  const Version token = Ask();
  ASSERT_NE(token, 0);
  EXPECT_EQ(Ask(), 0);
  EXPECT_FALSE(Sees(Sight::kValues));
  EXPECT_FALSE(Sees(Sight::kVivified));
  EXPECT_TRUE(Sees(Sight::kPlaceholders));
  EXPECT_EQ(Set("k", "v", {{If::kIfVersion, token + 1}}).outcome, Outcome::kAbsent);

  EXPECT_TRUE(
      Set("k", "filled", {.condition = {If::kIfVersion, token}, .keep_expiry = true}).done());
  EXPECT_EQ(Peek("k")->expires_at(), kNever);
  EXPECT_EQ(Ask(), 0);
  EXPECT_FALSE(Fill(token));
}

TEST_F(Leases, EveryWriteVoidsALeaseWhetherOrNotThereIsAValue) {
  const std::vector<std::function<void()>> writes = {
      [&] { Set("k", "1"); },
      [&] { Set("k", "1", {{If::kIfPresent}}); },
      [&] { writer().Delete(K("k")); },
      [&] { writer().Increment(K("k"), 1); },
      [&] { writer().Invalidate(K("k"), {}, std::nullopt); },
      [&] { writer().Touch(K("k"), now()); },
      [&] { writer().FlushAll(); },
      [&] {
        for (PrefixRemoval removal{.prefix = "k"}; !removal.finished;) writer().Continue(removal);
      }};
  for (size_t i = 0; i < 2 * writes.size(); ++i) {
    writer().FlushAll();
    if (i % 2 == 1) Set("k", "0", {.expires_at = now() + 50ms});
    const Version token = Ask();
    ASSERT_NE(token, 0) << i;
    writes[i / 2]();
    EXPECT_FALSE(Fill(token)) << i;
  }
}

TEST_F(Leases, AnAbandonedLeaseLapsesAndItsHolderIsShutOut) {
  for (const bool stale_value : {false, true}) {
    if (stale_value) writer().Invalidate(K("k"), {}, std::nullopt);
    const Version abandoned = Ask();
    Advance(999ms);
    EXPECT_EQ(Ask(), 0);
    Advance(1ms);
    const Version successor = Ask();
    EXPECT_GT(successor, abandoned);
    EXPECT_EQ(Get("k").has_value(), stale_value);
    EXPECT_FALSE(Fill(abandoned));
    EXPECT_FALSE(writer().ReleaseLease(K("k"), abandoned));
    EXPECT_TRUE(Fill(successor));
  }
}

TEST_F(Leases, AReleasedLeaseGoesToTheNextCallerAtOnce) {
  EXPECT_TRUE(writer().ReleaseLease(K("k"), Ask()));
  EXPECT_EQ(stats().items(), 0);

  Set("k", "old", {.flags = 3, .expires_at = now() + 50ms});
  const Version token = Ask();
  EXPECT_TRUE(writer().ReleaseLease(K("k"), token));
  EXPECT_FALSE(writer().ReleaseLease(K("k"), token));
  EXPECT_EQ(Peek("k")->expires_at(), now() + 50ms);
  EXPECT_EQ(Peek("k")->flags(), 3);
  EXPECT_GT(Ask(), token);
  EXPECT_FALSE(writer().ReleaseLease(K("k"), token));
}

TEST_F(Leases, AValueExpiresOnTimeAndItsLeaseOutlastsIt) {
  const Version version = Set("k", "old", {.expires_at = now() + 100ms}).version;
  EXPECT_EQ(Ask(), 0);
  Advance(1ms);
  EXPECT_EQ(Ask(), version);
  writer().Touch(K("k"), now() + 50ms);
  Advance(49ms);
  EXPECT_EQ(Get("k"), "old");
  Advance(1ms);
  Settle();
  EXPECT_EQ(Get("k"), std::nullopt);
  EXPECT_EQ(writer().view().Find(K("k").Seeing(Sight::kPlaceholders)).entry->value().ToString(),
            "");
  EXPECT_EQ(Ask(), 0);
  EXPECT_TRUE(Fill(version));
}

TEST_F(Leases, AVivifiedItemIsAnEmptyValueOnlyToMemcached) {
  const LeaseTerms terms{.until = now() + 1s, .vivified_until = now() + 5s};
  const Version token = writer().GrantLease(K("k"), terms);
  Advance(4s);
  EXPECT_TRUE(Sees(Sight::kVivified));
  EXPECT_FALSE(Sees(Sight::kValues));
  EXPECT_EQ(Ask(), 0);
  EXPECT_TRUE(Fill(token));
}

TEST_F(Leases, ALeaseSurvivesCompaction) {
  Set("k", "old");
  writer().Invalidate(K("k"), {}, std::nullopt);
  const Version token = Ask();
  const char* const place = Peek("k")->value().stored().data();
  // Leaves a few live items in each segment, so that none is freed without being compacted.
  for (int i = 0; i < 100'000 && Peek("k")->value().stored().data() == place; ++i) {
    Set(i % 4 == 0 ? std::to_string(i) : "churn", std::string(200, 'v'));
  }
  ASSERT_NE(Peek("k")->value().stored().data(), place);
  EXPECT_EQ(Peek("k")->marks(), (Marks{.stale = true, .leased = true}));
  EXPECT_TRUE(Fill(token));
}

}  // namespace
}  // namespace lull::store
