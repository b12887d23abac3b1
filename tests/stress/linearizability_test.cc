#include <gtest/gtest.h>

#include <atomic>
#include <future>
#include <random>
#include <string>

#include "lull/client.h"
#include "tests/stress/history.h"
#include "tests/stress/speakers.h"
#include "tests/support/reserved_port.h"
#include "tests/support/server_process.h"

namespace lull::test {
namespace {

using Clock = std::chrono::steady_clock;
using enum Operation::Kind;

// Most operations are on the first pair. The others rest for long enough to be moved by compaction.
constexpr size_t kPairs = 40;
// Every write is a different multiple of this. So from here up, equal numbers are equal versions.
constexpr int64_t kStride = 1'000'000;
constexpr size_t kPlainClients = 9;
constexpr size_t kStringClients = kPlainClients + 2;  // the rest of them run scripts
// Three more share pairs of their own in hashes, and three in sorted sets.
constexpr size_t kCollectionPairs = 8;
constexpr size_t kClients = kStringClients + 6;
constexpr size_t kAllPairs = kPairs + 2 * kCollectionPairs;
constexpr int kLeastSteps = 300;

Operation Timed(Operation operation, int began, int ended) {
  operation.began += std::chrono::seconds(began);
  operation.ended += std::chrono::seconds(ended);
  return operation;
}

TEST(History, TellsAnOverlapFromAStaleOrTornRead) {
  const Operation set = Timed({.kind = kSetBoth, .value = 7}, 1, 6);
  const auto get = [](size_t side, int64_t seen, int began) {
    return Timed({.kind = kGet, .side = side, .outcome = {seen}}, began, began + 1);
  };
  EXPECT_TRUE(IsLinearizable({{set}, {get(0, 0, 2), get(1, 7, 4)}}));
  EXPECT_FALSE(IsLinearizable({{set}, {get(0, 7, 2)}, {get(1, 0, 4)}}));
  EXPECT_FALSE(IsLinearizable({{set}, {get(0, 0, 7)}}));
  EXPECT_FALSE(IsLinearizable({{set}, {Timed({.kind = kGetBoth, .outcome = {7, 0}}, 2, 3)}}));
  const Operation increment = Timed({.kind = kIncrement, .outcome = {1}}, 1, 2);
  EXPECT_FALSE(IsLinearizable({{increment}, {increment}}));
}

class Linearizability : public testing::TestWithParam<std::string> {
 protected:
  // Grows and shrinks the index, and leaves a few live items in every segment. That comes to twice
  // the memory, which only compaction can give back.
  void Churn() {
    for (int cycle = 0; cycle < 5; ++cycle) {
      for (int batch = 0; batch < 40; ++batch) {
        std::vector<BatchSetItem> items;
        for (int i = 0; i < 200; ++i) {
          const std::string stem = i % 16 == 0 ? "kept" + std::to_string(cycle) : "brief";
          items.push_back({stem + std::to_string(200 * batch + i), std::string(180, 'v')});
        }
        ASSERT_TRUE(client_.BatchSet(items).ok());
      }
      ASSERT_EQ(client_.DeletePrefix("brief")->removed, 40 * 187);
    }
  }

  std::unique_ptr<Speaker> SpeakerFor(size_t client) const {
    if (client >= kStringClients) {
      return client % 2 == 0 ? SpeakHashes(redis_.number()) : SpeakSortedSets(redis_.number());
    }
    if (client >= kPlainClients) return SpeakScripts(redis_.number());
    if (client % 3 == 0) return SpeakGrpc(server_.address());
    return client % 3 == 1 ? SpeakRedis(redis_.number()) : SpeakMemcached(memcached_.number());
  }

  void Act(Speaker& speaker, size_t client) {
    std::mt19937 random(GTEST_FLAG_GET(random_seed) + client);
    const bool has_strings = client < kStringClients;
    const size_t first_pair = has_strings ? 0 : kPairs + client % 2 * kCollectionPairs;
    const size_t pairs = has_strings ? kPairs : kCollectionPairs;
    for (int step = 0; churning_ || step < kLeastSteps; ++step) {
      const size_t pair = first_pair + (random() % 4 == 0 ? random() % pairs : 0);
      const Speaker::Keys keys = {"a" + std::to_string(pair), "b" + std::to_string(pair)};
      const auto perform = [&](Operation operation) {
        operation.began = Clock::now();
        operation.outcome = speaker.Perform(operation, keys);
        operation.ended = Clock::now();
        return histories_[pair][client].emplace_back(operation).outcome[0];
      };
      Operation operation{speaker.kinds()[random() % speaker.kinds().size()], random() % 2,
                          last_value_ += kStride};
      if (operation.kind == kCompareAndSet) {
        operation.expected = perform({kGet, operation.side});
        if (operation.expected < kStride) continue;
      }
      perform(operation);
    }
  }

  const ReservedPort redis_;
  const ReservedPort memcached_;
  const ServerProcess server_{
      {.engine = GetParam(),
       .workers = 4,
       .memory = "4MiB",
       .more_flags = {"--resp-port=" + std::to_string(redis_.number()),
                      "--memcache-port=" + std::to_string(memcached_.number())}}};
  Client client_{server_.address(), {.timeout = std::chrono::minutes(2)}};
  std::vector<History> histories_{kAllPairs, History(kClients)};
  std::atomic<int64_t> last_value_ = 0;
  std::atomic<bool> churning_ = true;
};

TEST_P(Linearizability, HoldsAcrossProtocolsDuringGrowthAndCompaction) {
  std::vector<std::future<void>> clients;
  for (size_t client = 0; client < kClients; ++client) {
    clients.push_back(
        std::async(std::launch::async, [this, client] { Act(*SpeakerFor(client), client); }));
  }
  EXPECT_NO_THROW(Churn());
  churning_ = false;
  for (std::future<void>& client : clients) client.get();

  ASSERT_EQ(client_.Stats()->evictions, 0);
  for (size_t pair = 0; pair < kAllPairs; ++pair) {
    EXPECT_TRUE(IsLinearizable(histories_[pair])) << "pair " << pair;
  }
}

LULL_TEST_ON_EACH_ENGINE(Linearizability);

}  // namespace
}  // namespace lull::test
