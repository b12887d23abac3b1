#include "client/near_cache/near_cache.h"

#include <atomic>
#include <functional>
#include <tuple>
#include <vector>

#include "tests/client/outcomes.h"
#include "tests/support/server_process.h"

namespace lull {
namespace {

using namespace std::literals;
using Clock = std::chrono::steady_clock;
using ::testing::ElementsAre;

// The test plays the server, so that it can choose the order of events.
class NearCacheAlone : public ::testing::Test {
 protected:
  NearCacheAlone() { Tell({.lost = true}); }

  void Tell(WatchReply reply) {
    reply.as_of = Clock::now();
    cache_.Follow(reply);
  }
  void Fetch(const std::string& key, GetReply reply = {true, "v", 1}) {
    cache_.Keeping(key, [](const auto&) {})(std::move(reply));
  }
  bool Has(const std::string& key, const GetOptions& options = {}) {
    return cache_.Find(key, options).has_value();
  }

  NearCache cache_{{.max_bytes = 10'000, .prefixes = {"k"}, .max_staleness = 1h}};
};

TEST_F(NearCacheAlone, DropsAResultThatWasOvertaken) {
  const std::vector<std::function<void()>> overtakers = {
      [&] {
        Tell({.changes = {{Change::Kind::kKey, "key"}}});
      },
      [&] {
        Tell({.changes = {{Change::Kind::kPrefix, "ke"}}});
      },
      [&] {
        Tell({.changes = {{Change::Kind::kFlush, ""}}});
      },
      [&] { Tell({.lost = true}); },
      [&] { cache_.HoldKey("key").End(); },
      [&] { cache_.HoldPrefix("k").End(); }};
  for (const auto& overtake : overtakers) {
    const Callback<GetReply> overtaken = cache_.Keeping("key", {});
    overtake();
    const Callback<GetReply> later = cache_.Keeping("key", {});
    overtaken(GetReply{true, "old", 1});
    EXPECT_FALSE(Has("key"));
    later(GetReply{true, "new", 2});
    EXPECT_EQ(cache_.Find("key", {}).value().value, "new");
    overtake();
    EXPECT_FALSE(Has("key"));
  }
}

TEST_F(NearCacheAlone, KeepsNothingThatIsUnwatchedBeingWrittenOrExpired) {
  Fetch("other");
  EXPECT_FALSE(Has("other"));
  const NearCache::Hold hold = cache_.HoldKey("key");
  Fetch("key");
  hold.End();
  EXPECT_FALSE(Has("key"));
  Fetch("key", {true, "v", 1, 1ms});
  EXPECT_FALSE(Has("key"));
  Fetch("key", {true, "v", 1, 1h});
  EXPECT_LT(cache_.Find("key", {}).value().ttl, 1h);
}

TEST_F(NearCacheAlone, LeavesLeasesToTheServer) {
  Fetch("k missing", {});
  Fetch("k stale", {.found = true, .stale = true});
  Fetch("k fresh", {.found = true, .ttl = 1h});
  EXPECT_TRUE(Has("k missing") && Has("k stale") && Has("k fresh", {.lease = 1s, .refresh = 1min}));
  EXPECT_FALSE(Has("k missing", {.lease = 1s}) || Has("k stale", {.lease = 1s}));
  EXPECT_FALSE(Has("k fresh", {.lease = 1s, .refresh = 2h}) ||
               Has("k fresh", {.skip_near_cache = true}));
}

TEST_F(NearCacheAlone, ServesNothingWhileTheWatchIsBehind) {
  Fetch("key");
  cache_.Follow(WatchReply{.as_of = Clock::now() - 1h});
  EXPECT_FALSE(Has("key"));
  Tell({});
  EXPECT_TRUE(Has("key"));
  cache_.Follow(Error{ErrorCode::kUnavailable});
  EXPECT_FALSE(Has("key"));
}

TEST_F(NearCacheAlone, StaysWithinItsSizeAndKeepsWhatIsRead) {
  Fetch("k hot");
  Fetch(std::string(20'000, 'k'));
  for (size_t i = 0; i < 1000; ++i) {
    Fetch("k" + std::to_string(i), {true, std::string(i % 100 == 0 ? 6000 : i, 'v'), 1});
    ASSERT_TRUE(Has("k hot"));
    NearCacheStats stats;
    cache_.AddTo(stats);
    ASSERT_LE(stats.bytes, 10'000);
  }
  EXPECT_TRUE(Has("k999"));
  EXPECT_FALSE(Has("k1"));
}

class NearCacheOfAClient : public ::testing::TestWithParam<std::string> {
 protected:
  // Reads until the near cache answers.
  GetReply Warm(const std::string& key) {
    GetReply reply;
    EXPECT_TRUE(Eventually([&] {
      const uint64_t hits = near_.near_cache_stats().hits;
      reply = near_.Get(key).value();
      return near_.near_cache_stats().hits > hits;
    }));
    return reply;
  }

  test::ServerProcess server_{{.engine = GetParam()}};
  Client other_{server_.address(), {.timeout = kPatience}};
  Client near_{
      server_.address(),
      {.timeout = kPatience, .near_cache = {.max_bytes = 1 << 20, .max_staleness = kPatience}}};
};
LULL_TEST_ON_EACH_ENGINE(NearCacheOfAClient);

TEST_P(NearCacheOfAClient, AHotReadNeverLeavesTheProcess) {
  const uint64_t version = other_.Set("k", "v", {.flags = 9})->version;
  Warm("k");
  server_.Freeze();
  const GetReply reply = near_.Get("k").value();
  EXPECT_EQ(std::tie(reply.value, reply.version, reply.flags), std::tuple("v"s, version, 9U));
  EXPECT_TRUE(near_.Get("k", {.known_version = version})->not_modified);
  EXPECT_EQ(near_.GetOrLoad("k", 1h, [] { return "loaded"s; })->value, "v");
  const Eventual<GetReply> later;
  near_.GetAsync("k", later.callback());
  EXPECT_EQ(later.Wait()->value, "v");
  server_.Thaw();

  ASSERT_THAT(other_.Set("k", "changed", {.ttl = 1h}), Succeeded());
  EXPECT_TRUE(Eventually([&] { return near_.Get("k")->value == "changed"; }));
  ASSERT_THAT(other_.Touch("k", 300ms), Succeeded());
  EXPECT_TRUE(Eventually([&] { return !near_.Get("k")->found; }));
}

TEST_P(NearCacheOfAClient, AHitThatIsTooLargeToQueueIsFetched) {
  Client client(
      server_.address(),
      {.timeout = kPatience, .max_pending_bytes = 1000, .near_cache = {1 << 20, {}, kPatience}});
  ASSERT_THAT(other_.Set("k", std::string(2000, 'v')), Succeeded());
  ASSERT_TRUE(
      Eventually([&] { return client.Get("k").ok() && client.near_cache_stats().hits > 0; }));
  const Eventual<GetReply> reply;
  client.GetAsync("k", reply.callback());
  EXPECT_THAT(reply.Wait(), Succeeded());
}

TEST_P(NearCacheOfAClient, EachOfItsOwnWritesIsSeenBeforeTheServerReportsIt) {
  const std::vector<std::function<void()>> writes = {[&] { near_.SetAsync("k", "2", {}); },
                                                     [&] { near_.DeleteAsync("k", {}); },
                                                     [&] { near_.TouchAsync("k", 1h, {}); },
                                                     [&] { near_.IncrementAsync("k", 1, {}); },
                                                     [&] { near_.InvalidateAsync("k", {}); },
                                                     [&] {
                                                       near_.BatchSetAsync({{"k", "2"}}, {});
                                                     },
                                                     [&] { near_.BatchDeleteAsync({"k"}, {}); },
                                                     [&] { near_.DeletePrefixAsync("k", {}); },
                                                     [&] { near_.FlushAsync({}); }};
  for (size_t i = 0; i < writes.size(); ++i) {
    Warm("k");
    server_.Freeze();
    writes[i]();
    EXPECT_THAT(near_.Get("k", {.timeout = 5ms}), FailedCleanly(ErrorCode::kDeadlineExceeded)) << i;
    server_.Thaw();
  }
}

TEST_P(NearCacheOfAClient, AWatchReportsInOrderUntilItsHandleGoes) {
  std::vector<Change> changes;
  std::atomic<int> replies = 0;
  std::atomic<bool> flushed = false;
  const auto captured = std::make_shared<int>();
  WatchHandle watch =
      other_.Watch({{"a"}, kPatience}, [&, captured](const Result<WatchReply>& reply) {
        EXPECT_EQ(reply->lost, replies++ == 0);
        EXPECT_LE(reply->as_of, Clock::now());
        changes.insert(changes.end(), reply->changes.begin(), reply->changes.end());
        flushed = !changes.empty() && changes.back().kind == Change::Kind::kFlush;
      });
  ASSERT_TRUE(Eventually([&] { return replies > 0; }));
  ASSERT_TRUE(other_.BatchDelete({"a2", "b", "a1"}).ok() && other_.DeletePrefix("ab").ok() &&
              other_.Flush().ok());
  ASSERT_TRUE(Eventually([&] { return flushed.load(); }));
  watch = {};
  EXPECT_EQ(captured.use_count(), 1);
  ASSERT_TRUE(other_.Set("a3", "").ok() && other_.Get("a3").ok());
  using enum Change::Kind;
  EXPECT_THAT(changes, ElementsAre(Change{kKey, "a2"}, Change{kKey, "a1"}, Change{kPrefix, "ab"},
                                   Change{kFlush, ""}));
  EXPECT_THROW(watch = other_.Watch({.max_silence = 1ms}, {}), std::invalid_argument);
}

}  // namespace
}  // namespace lull
