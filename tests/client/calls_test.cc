// What each call does against a healthy server.

#include <atomic>
#include <set>
#include <thread>
#include <vector>

#include "common/units.h"
#include "common/version.h"
#include "tests/client/outcomes.h"
#include "tests/support/server_process.h"

namespace lull {
namespace {

using namespace std::literals;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::Gt;
using ::testing::HasSubstr;
using ::testing::Le;

class Calls : public ::testing::TestWithParam<std::string> {
 protected:
  test::ServerProcess server_{{.engine = GetParam()}};
  Client client_{server_.address(), {.timeout = kPatience}};
};
LULL_TEST_ON_EACH_ENGINE(Calls);

auto IsJustUnder(std::chrono::milliseconds ttl) { return AllOf(Gt(ttl - 10min), Le(ttl)); }

TEST_P(Calls, StoreAndFetchArbitraryBytes) {
  const auto key = "k\0\xff"sv;
  EXPECT_FALSE(client_.Get(key)->found);
  const SetReply set = client_.Set(key, "v\0\x80"sv, {.ttl = 1h, .flags = 0xdeadbeef}).value();
  EXPECT_TRUE(set.stored);

  const GetReply got = client_.Get(key).value();
  EXPECT_TRUE(got.found);
  EXPECT_EQ(got.value, "v\0\x80"sv);
  EXPECT_EQ(got.version, set.version);
  EXPECT_EQ(got.flags, 0xdeadbeef);
  EXPECT_THAT(got.ttl, IsJustUnder(1h));

  EXPECT_TRUE(client_.Set(key, {})->stored);
  EXPECT_TRUE(client_.Get(key)->found);
  EXPECT_EQ(client_.Get(key)->value, "");
}

TEST_P(Calls, HonourConditions) {
  EXPECT_FALSE(client_.Set("k", "1", {.condition = IfPresent{}})->stored);
  const uint64_t first = client_.Set("k", "2", {.condition = IfAbsent{}})->version;
  EXPECT_FALSE(client_.Set("k", "3", {.condition = IfAbsent{}})->stored);
  EXPECT_FALSE(client_.Set("k", "4", {.condition = IfVersion{0}})->stored);
  EXPECT_EQ(client_.Get("k")->value, "2");

  const SetReply second = client_.Set("k", "5", {.condition = IfVersion{first}}).value();
  EXPECT_TRUE(second.stored);
  const DeleteReply refused = client_.Delete("k", {.condition = IfVersion{first}}).value();
  EXPECT_FALSE(refused.deleted);
  EXPECT_EQ(refused.version, second.version);
  EXPECT_TRUE(client_.Delete("k", {.condition = IfVersion{second.version}})->deleted);
  EXPECT_FALSE(client_.Delete("k")->deleted);
}

TEST_P(Calls, ChangeAndKeepTimesToLive) {
  EXPECT_FALSE(client_.Touch("n", 1h)->found);
  EXPECT_EQ(client_.Increment("n", -7, {.ttl = 2h})->value, -7);
  EXPECT_THAT(client_.Get("n")->ttl, IsJustUnder(2h));
  EXPECT_TRUE(client_.Touch("n", 1h)->found);
  EXPECT_TRUE(client_.Set("n", "1", {.keep_ttl = true})->stored);
  EXPECT_THAT(client_.Get("n")->ttl, IsJustUnder(1h));
  EXPECT_TRUE(client_.Touch("n", kNoExpiry)->found);
  EXPECT_EQ(client_.Get("n")->ttl, kNoExpiry);
}

TEST_P(Calls, WorkInBatches) {
  const BatchSetReply set =
      client_.BatchSet({{.key = "a", .value = "1", .ttl = 1h}, {.key = "b", .flags = 7}}).value();
  const auto got = client_.BatchGet({"b", "missing", "a"}).value().results;
  ASSERT_EQ(got.size(), 3);
  EXPECT_EQ(got[0].flags, 7);
  EXPECT_FALSE(got[1].found);
  EXPECT_EQ(got[2].value, "1");
  EXPECT_THAT(got[2].ttl, IsJustUnder(1h));
  EXPECT_THAT(set.versions, ElementsAre(got[2].version, got[0].version));
  EXPECT_THAT(client_.BatchDelete({"a", "missing"})->deleted, ElementsAre(true, false));
  EXPECT_TRUE(client_.BatchGet({})->results.empty());
}

TEST_P(Calls, ScanInPages) {
  std::multiset<std::string> expected;
  std::vector<BatchSetItem> items = {{.key = "other"}};
  for (int i = 0; i < 250; ++i) {
    items.push_back({.key = *expected.insert("p:" + std::to_string(i))});
  }
  ASSERT_THAT(client_.BatchSet(items), Succeeded());

  std::multiset<std::string> listed;
  ScanOptions options{.prefix = "p:", .limit = 40};
  do {
    const ScanReply page = client_.Scan(options).value();
    EXPECT_LE(page.keys.size(), 40);
    listed.insert(page.keys.begin(), page.keys.end());
    options.cursor = page.next_cursor;
  } while (!options.cursor.empty());
  EXPECT_EQ(listed, expected);
}

TEST_P(Calls, ReportStatsAndFlush) {
  ASSERT_THAT(client_.Set("a", "1"), Succeeded());
  ASSERT_THAT(client_.BatchGet({"a", "a", "b"}), Succeeded());
  const StatsReply stats = client_.Stats().value();
  EXPECT_EQ(stats.server_version, ReleaseVersion());
  EXPECT_EQ(stats.items, 1);
  EXPECT_EQ(stats.hits, 2);
  EXPECT_EQ(stats.misses, 1);
  EXPECT_EQ(stats.memory.limit_bytes, 64 * kMiB);
  EXPECT_EQ(client_.Flush()->removed, 1);
  EXPECT_FALSE(client_.Get("a")->found);
}

TEST_P(Calls, FailOnTheirOwn) {
  Eventual<GetReply> empty_key;
  Eventual<IncrementReply> not_a_number;
  client_.SetAsync("text", "abc", nullptr);
  client_.GetAsync("", empty_key.callback());
  client_.IncrementAsync("text", 1, not_a_number.callback());
  EXPECT_EQ(client_.Get("text")->value, "abc");

  ASSERT_THAT(empty_key.Wait(), FailedCleanly(ErrorCode::kInvalidArgument));
  EXPECT_THAT(empty_key.Wait().error().message, HasSubstr("key"));
  EXPECT_THAT(not_a_number.Wait(), FailedCleanly(ErrorCode::kFailedPrecondition));
  EXPECT_THAT(client_.BatchSet({{.key = ""}}), FailedCleanly(ErrorCode::kInvalidArgument));
}

TEST_P(Calls, CarryValuesUpToTheServersLimit) {
  const std::string value(client_.Stats()->max_value_bytes, 'x');
  ASSERT_GT(value.size(), 4 * kMiB);
  ASSERT_THAT(client_.Set("large", value), Succeeded());
  EXPECT_TRUE(client_.Get("large")->value == value);
  EXPECT_TRUE(client_.BatchGet({"missing", "large"})->results.at(1).value == value);
  EXPECT_THAT(client_.Set("large", value + 'x'), FailedCleanly(ErrorCode::kResourceExhausted));
}

TEST_P(Calls, GatherResultsThatSpanSeveralReplies) {
  const auto value_of = [](const std::string& key) { return std::string(kMiB, key[0]); };
  const std::vector<std::string> keys = {"a", "b", "c", "d", "e", "f", "g", "h", "i", "j"};
  for (const auto& key : keys) ASSERT_THAT(client_.Set(key, value_of(key)), Succeeded());

  // Calls that one callback begins leave as one batch.
  std::vector<Eventual<GetReply>> singles(keys.size());
  client_.GetAsync("trigger", [&](auto) {
    for (size_t i = 0; i < keys.size(); ++i) client_.GetAsync(keys[i], singles[i].callback());
  });
  const BatchGetReply batch = client_.BatchGet(keys).value();
  for (size_t i = 0; i < keys.size(); ++i) {
    EXPECT_TRUE(singles[i].Wait()->value == value_of(keys[i])) << keys[i];
    EXPECT_TRUE(batch.results.at(i).value == value_of(keys[i])) << keys[i];
  }
}

TEST_P(Calls, SurviveANeighbourThatPassesTheRequestLimit) {
  const std::string oversized(65 * kMiB, 'x');
  Eventual<IncrementReply> before;
  Eventual<SetReply> culprit;
  Eventual<IncrementReply> after;
  client_.GetAsync("trigger", [&](auto) {
    client_.IncrementAsync("n", 1, before.callback());
    client_.SetAsync("huge", oversized, culprit.callback());
    client_.IncrementAsync("n", 1, after.callback());
  });
  EXPECT_THAT(culprit.Wait(), FailedCleanly(ErrorCode::kResourceExhausted));
  EXPECT_EQ(before.Wait()->value, 1);
  EXPECT_EQ(after.Wait()->value, 2);
}

TEST_P(Calls, TakeEffectInEachThreadsOrder) {
  constexpr int kThreads = 4;
  constexpr int kRounds = 3000;
  const std::string large(600 * kKiB, 'x');
  std::atomic<int> in_order = 0;
  const auto work = [&](const std::string& key) {
    for (int round = 0; round < kRounds; ++round) {
      if (round % 1000 == 0) client_.SetAsync(key, large, nullptr);
      client_.SetAsync(key, std::to_string(round), nullptr);
      client_.IncrementAsync(key, 10, nullptr);
      client_.GetAsync(key, [&in_order, round](const Result<GetReply>& got) {
        if (got.ok() && got->value == std::to_string(round + 10)) ++in_order;
      });
    }
    EXPECT_THAT(client_.Get(key), Succeeded());
  };
  std::vector<std::jthread> threads(kThreads);
  for (int i = 0; i < kThreads; ++i) threads[i] = std::jthread(work, "k" + std::to_string(i));
  threads.clear();
  EXPECT_EQ(in_order, kThreads * kRounds);
}

TEST_P(Calls, FinishBeforeTheClientIsDestroyed) {
  {
    Client brief(server_.address(), {.timeout = kPatience});
    for (int i = 0; i < 1000; ++i) brief.IncrementAsync("n", 1, nullptr);
    brief.BatchSetAsync({{.key = "batched"}}, nullptr);
  }
  EXPECT_EQ(client_.Get("n")->value, "1000");
  EXPECT_TRUE(client_.Get("batched")->found);
}

TEST_P(Calls, ChainedForEverAreCancelledByDestruction) {
  Eventual<GetReply> last;
  Callback<GetReply> again;
  {
    Client brief(server_.address(), {.timeout = kPatience});
    again = [&](Result<GetReply> result) {
      result.ok() ? brief.GetAsync("k", again) : last.callback()(std::move(result));
    };
    brief.GetAsync("k", again);
  }
  EXPECT_THAT(last.Wait(), FailedCleanly(ErrorCode::kCancelled));
}

TEST_P(Calls, DoNotBlockInACallback) {
  Eventual<GetReply> nested;
  client_.GetAsync("k", [&, done = nested.callback()](auto) { done(client_.Get("k")); });
  EXPECT_THAT(nested.Wait(), FailedCleanly(ErrorCode::kFailedPrecondition));
}

}  // namespace
}  // namespace lull
