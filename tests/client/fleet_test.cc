#include <gmock/gmock.h>

#include <array>
#include <atomic>
#include <boost/json/parse.hpp>
#include <mutex>
#include <optional>
#include <set>
#include <thread>

#include "lull/client.h"
#include "tests/client/outcomes.h"
#include "tests/support/reserved_port.h"
#include "tests/support/run_program.h"
#include "tests/support/server_process.h"

namespace lull {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using Strings = std::vector<std::string>;

// Three nodes, named a, b and c.
class Fleet : public testing::Test {
 protected:
  Fleet() {
    for (size_t node = 0; node < nodes_.size(); ++node) Start(node);
  }

  void Start(size_t node) {
    nodes_[node].emplace(test::ServerOptions{.port = ports_[node].number(), .workers = 1});
  }

  std::string List() const {
    return ports_[0].address() + " a, " + ports_[1].address() + " b, " + ports_[2].address() + " c";
  }

  // The same on every run, since names decide.
  std::string KeyOn(const std::string& node, const std::string& stem = "k") const {
    for (int i = 0;; ++i) {
      if (client_.NodeOf(stem + std::to_string(i)) == node) return stem + std::to_string(i);
    }
  }

  // Each value is its key.
  Strings Fill(const std::string& stem, size_t count) {
    Strings keys;
    std::vector<BatchSetItem> items;
    for (size_t i = 0; i < count; ++i) {
      keys.push_back(stem + std::to_string(i));
      items.push_back({keys.back(), keys.back()});
    }
    versions_ = client_.BatchSet(items)->versions;
    return keys;
  }

  const std::array<test::ReservedPort, 3> ports_;
  std::array<std::optional<test::ServerProcess>, 3> nodes_;
  Client client_{List(), {.timeout = kPatience, .max_reconnect_backoff = 100ms}};
  std::vector<uint64_t> versions_;
};

TEST_F(Fleet, SpreadsBatchesAndAnswersInOrder) {
  Strings keys = Fill("k", 300);
  keys.emplace_back("absent");
  const BatchGetReply got = client_.BatchGet(keys).value();
  ASSERT_EQ(got.results.size(), 301);
  for (size_t i = 0; i < 300; ++i) {
    EXPECT_EQ(got.results[i].value, keys[i]);
    EXPECT_EQ(got.results[i].version, versions_[i]);
  }
  EXPECT_FALSE(got.results.back().found || got.error);
  EXPECT_TRUE(client_.BatchGet({})->results.empty());
  EXPECT_THAT(client_.BatchGet({keys[0], keys[1], keys[2], ""}),
              FailedCleanly(ErrorCode::kInvalidArgument));

  const std::string key = KeyOn("b");
  EXPECT_EQ(Client(ports_[1].address()).Get(key, {.timeout = kPatience})->value, key);
  EXPECT_THAT(client_.BatchDelete({KeyOn("c"), "absent", key, KeyOn("a"), key})->deleted,
              testing::ElementsAre(true, false, true, true, false));
}

TEST_F(Fleet, ScansCountsAndRemovesOnEveryNode) {
  const Strings keys = Fill("user:", 200);
  Fill("other:", 100);
  Strings found;
  ScanOptions scan{.prefix = "user:", .limit = 7};
  do {
    const ScanReply page = client_.Scan(scan).value();
    found.insert(found.end(), page.keys.begin(), page.keys.end());
    scan.cursor = page.next_cursor;
  } while (!scan.cursor.empty());
  EXPECT_THAT(found, testing::UnorderedElementsAreArray(keys));
  EXPECT_THAT(client_.Scan({.cursor = "3:"}), FailedCleanly(ErrorCode::kInvalidArgument));

  const Strings hot = {KeyOn("c"), KeyOn("c"), KeyOn("c"), KeyOn("a"), KeyOn("a"), KeyOn("b")};
  EXPECT_TRUE(Eventually([&] {
    const bool read = client_.BatchGet(hot).ok();
    const HotKeysReply top = client_.HotKeys({.limit = 2}).value();
    return read && top.keys.size() == 2 && top.keys[0].key == hot[0] && top.keys[1].key == hot[3];
  }));

  const StatsReply stats = client_.Stats().value();
  EXPECT_EQ(stats.items, 300);
  EXPECT_EQ(stats.memory.limit_bytes, 3 * stats.nodes.at(2).memory.limit_bytes);
  EXPECT_EQ(client_.DeletePrefix("user:")->removed, 200);
  EXPECT_EQ(client_.Flush()->removed, 100);
  EXPECT_THAT(client_.SaveSnapshot("unused"), FailedCleanly(ErrorCode::kFailedPrecondition));
}

TEST_F(Fleet, SaysWhichItemsADeadNodeHasCost) {
  const Strings keys = {KeyOn("a"), KeyOn("b"), KeyOn("c")};
  Fill("k", 100);
  const uint64_t on_b = client_.Stats()->nodes[1].items;
  nodes_[1]->Kill();

  const BatchGetReply got = client_.BatchGet(keys).value();
  EXPECT_EQ(got.results[2].value, keys[2]);
  EXPECT_THAT(got.error.value().failed_items, testing::ElementsAre(1));
  EXPECT_THAT(got.error.value().message, HasSubstr("node b: "));
  EXPECT_THAT(client_.BatchGet({keys[1]}), FailedCleanly(ErrorCode::kUnavailable));

  const test::Transcript stats =
      test::RecordedProgram({test::BuiltProgram("lull-cli"), "-s", List(), "stats", "--json"})
          .Wait();
  EXPECT_EQ(stats.exit_code, 3);
  EXPECT_EQ(boost::json::parse(stats.out).at("items"), 100 - on_b);

  const auto deleted = client_.BatchDelete(keys);
  ASSERT_THAT(deleted, FailedInDoubt(ErrorCode::kUnavailable));
  EXPECT_THAT(deleted.error().failed_items, testing::ElementsAre(1));
  EXPECT_FALSE(client_.Get(keys[0])->found);
  EXPECT_THAT(client_.Flush(), FailedInDoubt(ErrorCode::kUnavailable));
}

TEST_F(Fleet, WatchesAndKeepsCopiesFromEveryNode) {
  std::mutex mutex;
  std::set<std::string> changed;
  std::atomic<bool> ready = false;
  const WatchHandle watch = client_.Watch({}, [&](const Result<WatchReply>& reply) {
    if (!reply.ok()) return;
    const std::lock_guard lock(mutex);
    EXPECT_TRUE(ready.exchange(true) || reply->lost);
    for (const Change& change : reply->changes) changed.insert(change.key);
  });
  ASSERT_TRUE(Eventually([&] { return ready.load(); }));
  Fill("k", 50);
  EXPECT_TRUE(Eventually([&] {
    const std::lock_guard lock(mutex);
    return changed.size() == 50;
  }));

  Client near(List(),
              {.timeout = kPatience, .near_cache = {.max_bytes = 1 << 20, .max_staleness = 1h}});
  const auto is_kept = [&](const std::string& key, const std::string& value) {
    const uint64_t hits = near.near_cache_stats().hits;
    return near.Get(key)->value == value && near.near_cache_stats().hits > hits;
  };
  for (const std::string& key : {KeyOn("a"), KeyOn("b"), KeyOn("c")}) {
    ASSERT_TRUE(Eventually([&] { return is_kept(key, key); }));
    ASSERT_THAT(client_.Set(key, "new"), Succeeded());
    ASSERT_TRUE(Eventually([&] { return is_kept(key, "new"); }));
  }
  nodes_[1]->Kill();
  EXPECT_TRUE(Eventually([&] { return !near.Get(KeyOn("b")).ok(); }));
  EXPECT_TRUE(is_kept(KeyOn("a"), "new"));
}

// Writes and reads back one node's key, with values that only grow.
class Load {
 public:
  Load(Client& client, std::string key, std::chrono::milliseconds timeout)
      : thread_([this, &client, key = std::move(key), timeout](const std::stop_token& stop) {
          for (int number = 1; !stop.stop_requested(); ++number) Step(client, key, number, timeout);
        }) {}

  // Waits for a few more steps to succeed.
  [[nodiscard]] bool Progresses() const {
    const int target = successes_ + 20;
    return Eventually([&] { return successes_ >= target; });
  }
  int failures() const { return failures_; }

 private:
  void Step(Client& client, const std::string& key, int number, std::chrono::milliseconds timeout) {
    const std::string value = key + "=" + std::to_string(number);
    const auto set = client.Set(key, value, {.timeout = timeout});
    const auto got = client.Get(key, {.timeout = timeout});
    if (set.ok() && got.ok()) {
      // A restart between the two may lose it, but nothing may put another in its place.
      EXPECT_TRUE(!got->found || got->value == value) << got->value;
      ++successes_;
      return;
    }
    EXPECT_THAT((set.ok() ? got.error() : set.error()).code,
                testing::AnyOf(ErrorCode::kUnavailable, ErrorCode::kDeadlineExceeded));
    ++failures_;
    std::this_thread::sleep_for(1ms);
  }

  std::atomic<int> successes_ = 0;
  std::atomic<int> failures_ = 0;
  std::jthread thread_;
};

TEST_F(Fleet, LosesOnlyTheKeysOfAKilledAndAFrozenNodeAndTakesBothBack) {
  const Load on_a(client_, KeyOn("a", "load"), kPatience);
  const Load on_b(client_, KeyOn("b", "load"), 300ms);
  const Load on_c(client_, KeyOn("c", "load"), 300ms);
  Fill("k", 50);
  ASSERT_TRUE(on_a.Progresses() && on_b.Progresses() && on_c.Progresses());

  nodes_[1]->Kill();
  nodes_[2]->Freeze();
  // With a timeout of minutes, only failing fast can give this error.
  EXPECT_THAT(client_.Get(KeyOn("b")), FailedCleanly(ErrorCode::kUnavailable));
  EXPECT_TRUE(Eventually([&] {
    return client_.Get(KeyOn("c"), {.timeout = 50ms}).error().code == ErrorCode::kUnavailable;
  }));
  EXPECT_THAT(client_.Set(KeyOn("c"), "lost"), FailedCleanly(ErrorCode::kUnavailable));
  EXPECT_TRUE(on_a.Progresses());
  EXPECT_EQ(client_.BatchGet({KeyOn("c"), KeyOn("a")})->results[1].value, KeyOn("a"));
  EXPECT_GT(std::min(on_b.failures(), on_c.failures()), 0);
  EXPECT_FALSE(Client(ports_[0].address()).Get(KeyOn("c"), {.timeout = kPatience})->found);

  Start(1);
  nodes_[2]->Thaw();
  EXPECT_TRUE(on_b.Progresses() && on_c.Progresses());
  EXPECT_EQ(client_.Get(KeyOn("c"))->value, KeyOn("c"));
  EXPECT_EQ(on_a.failures(), 0);
}

TEST_F(Fleet, ReadsPastAFrozenNodeWhoseCallsHavePiledUp) {
  Fill("k", 50);
  Client client(List(), {.timeout = kPatience, .max_pending_calls = 1});
  nodes_[2]->Freeze();
  client.GetAsync(KeyOn("c"), nullptr);
  const auto got = client.BatchGet({KeyOn("c"), KeyOn("a")});
  nodes_[2]->Thaw();
  EXPECT_EQ(got->results[1].value, KeyOn("a"));
  EXPECT_EQ(got->error.value().code, ErrorCode::kResourceExhausted);
}

TEST_F(Fleet, MovesADeadNodesKeysIfAskedTo) {
  Client client(List(),
                {.timeout = kPatience, .max_reconnect_backoff = 100ms, .eject_dead_nodes = true});
  const std::string key = KeyOn("b");
  nodes_[1]->Kill();
  ASSERT_TRUE(Eventually([&] { return client.Set(key, "v").ok(); }));
  EXPECT_NE(client.NodeOf(key), "b");
  EXPECT_EQ(client.Get(key)->value, "v");
  Start(1);
  EXPECT_TRUE(Eventually([&] { return client.NodeOf(key) == "b"; }));
}

}  // namespace
}  // namespace lull
