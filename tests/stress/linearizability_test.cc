#include <gtest/gtest.h>

#include <atomic>
#include <future>
#include <random>
#include <string>
#include <thread>

#include "lull/client.h"
#include "tests/store/sample_values.h"
#include "tests/stress/documents.h"
#include "tests/stress/history.h"
#include "tests/stress/speakers.h"
#include "tests/support/patience.h"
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
// The clients of strings also have pairs of documents, which rest for long enough to be compressed.
constexpr size_t kFirstDocuments = kPairs + 2 * kCollectionPairs;
constexpr size_t kDocumentPairs = 100;
// Reads make them hot in time, and so uncompressed. The clients then move on to another set.
constexpr size_t kDocumentSets = 16;
constexpr size_t kAllPairs = kFirstDocuments + kDocumentSets * kDocumentPairs;
constexpr int kEras = 3;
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
  // The cache compresses only while it is over half full, and trains only out of what it saves.
  void AddBallast() {
    const std::string noise = store::SampleValues().Noise("", 0, 4000);
    for (int batch = 0; batch < 32; ++batch) {
      std::vector<BatchSetItem> items(100, {"", noise});
      for (int i = 0; i < 100; ++i) items[i].key = "ballast" + std::to_string(100 * batch + i);
      ASSERT_TRUE(client_.BatchSet(items).ok());
    }
    const std::string saving(100'000, 's');
    for (int i = 0; i < 48; ++i) {
      ASSERT_TRUE(client_.Set("saving" + std::to_string(i), saving).ok());
      // The newest values are left alone.
      const std::string older = "saving" + std::to_string(i - 8);
      ASSERT_TRUE(Eventually([&] { return footprints_(older) < saving.size(); }));
    }
  }

  void WriteBatch(int cycle, int batch) {
    std::vector<BatchSetItem> items;
    for (int i = 0; i < 200; ++i) {
      const std::string stem = i % 16 == 0 ? "kept" + std::to_string(cycle) : "brief";
      items.push_back(
          {stem + std::to_string(200 * batch + i), DocumentFor(last_value_ += kStride)});
    }
    ASSERT_TRUE(client_.BatchSet(items).ok());
  }

  // Whether it is a document of this era that has shrunk as only the era's own dictionary lets it.
  bool IsCompressed(const std::string& key) {
    const size_t footprint = footprints_(key);
    if (footprint == 0 || footprint >= kDocumentSize / 2) return false;
    const GetReply got = client_.Get(key).value();
    return got.found &&
           std::stoll(got.value.substr(got.value.rfind('#') + 1)) / kEra == last_value_ / kEra;
  }

  // The background thread gives way to all others, so the clients slow down meanwhile. Writes go
  // on, since only new values lead to a training.
  void AwaitCompressedPairs(int cycle) {
    awaiting_ = true;
    int turn = 0;
    int compressed = 0;
    EXPECT_TRUE(Eventually([&] {
      if (turn % 120 == 0) ++document_set_;
      WriteBatch(cycle, turn++ % 40);
      for (size_t i = 0; i < 10; ++i) {
        compressed += IsCompressed(KeysOf(DocumentPair(turn * size_t{10} + i))[0]) ? 1 : 0;
      }
      return compressed >= 20 || HasFailure();
    })) << "no dictionary was trained in cycle "
        << cycle;
    awaiting_ = false;
  }

  // Grows and shrinks the index, and leaves a few live items in every segment. That comes to more
  // memory than the ballast leaves, which only compaction can give back.
  void Churn() {
    for (int cycle = 0; cycle < 2 * kEras; ++cycle) {
      for (int batch = 0; batch < 40; ++batch) WriteBatch(cycle, batch);
      if (cycle % 2 == 0) AwaitCompressedPairs(cycle);
      ASSERT_EQ(client_.DeletePrefix("brief")->removed, 40 * 187);
      if (cycle % 2 == 1) last_value_ += kEra;
    }
  }

  static Speaker::Keys KeysOf(size_t pair) {
    return {{"a" + std::to_string(pair), "b" + std::to_string(pair)}, pair >= kFirstDocuments};
  }

  size_t DocumentPair(size_t any) const {
    return kFirstDocuments + document_set_ % kDocumentSets * kDocumentPairs + any % kDocumentPairs;
  }

  size_t AnyPair(size_t client, std::mt19937& random) const {
    const bool has_strings = client < kStringClients;
    if (has_strings && random() % 3 == 0) return DocumentPair(random());
    const size_t first_pair = has_strings ? 0 : kPairs + client % 2 * kCollectionPairs;
    const size_t pairs = has_strings ? kPairs : kCollectionPairs;
    return first_pair + (random() % 4 == 0 ? random() % pairs : 0);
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
    for (int step = 0; churning_ || step < kLeastSteps; ++step) {
      if (awaiting_) std::this_thread::sleep_for(std::chrono::milliseconds(4));
      const size_t pair = AnyPair(client, random);
      const Speaker::Keys keys = KeysOf(pair);
      const auto perform = [&](Operation operation) {
        operation.began = Clock::now();
        operation.outcome = speaker.Perform(operation, keys);
        operation.ended = Clock::now();
        return histories_[pair][client].emplace_back(operation).outcome[0];
      };
      Operation operation{speaker.kinds()[random() % speaker.kinds().size()], random() % 2,
                          last_value_ += kStride};
      const bool increments = operation.kind == kIncrement || operation.kind == kIncrementPresent;
      if (increments && keys.hold_documents) operation.kind = kSet;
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
       .memory = "24MiB",
       .more_flags = {"--resp-port=" + std::to_string(redis_.number()),
                      "--memcache-port=" + std::to_string(memcached_.number())}}};
  Client client_{server_.address(), {.timeout = std::chrono::minutes(2)}};
  const Footprints footprints_ = AskForFootprints(redis_.number());
  std::vector<History> histories_{kAllPairs, History(kClients)};
  std::atomic<int64_t> last_value_ = 0;
  std::atomic<size_t> document_set_ = 0;
  std::atomic<bool> churning_ = true;
  std::atomic<bool> awaiting_ = false;
};

TEST_P(Linearizability, HoldsAcrossProtocolsDuringGrowthCompactionAndCompression) {
  AddBallast();
  std::vector<std::future<void>> clients;
  for (size_t client = 0; client < kClients; ++client) {
    clients.push_back(
        std::async(std::launch::async, [this, client] { Act(*SpeakerFor(client), client); }));
  }
  EXPECT_NO_THROW(Churn());
  churning_ = false;
  for (std::future<void>& client : clients) client.get();

  const auto stats = client_.Stats().value();
  ASSERT_EQ(stats.evictions, 0);
  EXPECT_GE(stats.compression.trainings, kEras);
  EXPECT_GT(stats.compression.compressions, 500);
  EXPECT_GT(stats.compression.decompressions, 50);
  for (size_t pair = 0; pair < kAllPairs; ++pair) {
    EXPECT_TRUE(IsLinearizable(histories_[pair])) << "pair " << pair;
  }
}

LULL_TEST_ON_EACH_ENGINE(Linearizability);

}  // namespace
}  // namespace lull::test
