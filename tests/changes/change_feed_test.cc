// Which workers the feed wakes. The test's thread plays the writer and every worker.

#include "server/changes/change_feed.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <chrono>
#include <deque>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "server/changes/watchers.h"
#include "server/rcu/reader_thread.h"
#include "server/store/writer.h"

namespace lull {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class Recorder final : public Watcher {
 public:
  Recorder(Watchers& watchers, BufferPool& pool) : Watcher(watchers, pool) {}

  using Watcher::Begin;
  using Watcher::lost;
  using Watcher::NoteReported;

  std::vector<std::string> keys;

 private:
  bool Record(const Notice& notice) override {
    keys.emplace_back(notice.key);
    return true;
  }
  void OnNews() override {}
};

class Feed : public testing::Test {
 protected:
  struct Worker {
    explicit Worker(Feed& test)
        : port(test.store_, test.thread_, [this] { woken = true; }),
          watchers(test.feed_, port, Audience::kWatches),
          pool(test.budget_, 0) {}

    bool woken = false;
    dispatch::Port port;
    Watchers watchers;
    BufferPool pool;
    std::optional<Recorder> recorder;
  };

  Recorder& Watch(const std::vector<std::string_view>& prefixes,
                  std::chrono::milliseconds heartbeat = std::chrono::hours(1)) {
    Worker& worker = workers_.emplace_back(*this);
    EXPECT_TRUE(worker.recorder.emplace(worker.watchers, worker.pool).Begin(prefixes, heartbeat));
    feed_.Start(writer());
    Woken();  // by any first heartbeat
    return *worker.recorder;
  }

  // Ends the writer's batch, and lets the workers that it wakes run.
  std::vector<size_t> Woken() {
    static_cast<dispatch::Follower&>(feed_).CatchUp(writer());
    std::vector<size_t> woken;
    for (size_t i = 0; i < workers_.size(); ++i) {
      if (!std::exchange(workers_[i].woken, false)) continue;
      workers_[i].port.Collect();
      woken.push_back(i);
    }
    return woken;
  }

  store::Writer& writer() { return thread_.writer(); }
  void Write(std::string_view key) { writer().Delete(store_.MakeKey(0, key)); }

  // More than the feed holds.
  void Flood(const std::string& prefix) {
    for (int i = 0; i < 100; ++i) Write(prefix + std::string(1000, 'k'));
  }

  rcu::ReaderThread reader_;
  store::Store store_{{.memory_limit = 64 << 20, .max_value_size = 1}};
  dispatch::WriterThread thread_{store_};
  BufferBudget budget_{1 << 20};
  ChangeFeed feed_{budget_};
  std::deque<Worker> workers_;
};

TEST_F(Feed, WakesOnlyTheWorkersThatWatchAChange) {
  for (int i = 0; i < 32; ++i) Watch({"idle:", "own" + std::to_string(i) + ":"});
  Write("k");
  Write("idle");
  EXPECT_THAT(Woken(), IsEmpty());
  for (const char* key : {"own7:b", "k", "own3:", "own7:a"}) Write(key);
  EXPECT_THAT(Woken(), ElementsAre(3, 7));
  EXPECT_THAT(workers_[7].recorder->keys, ElementsAre("own7:b", "own7:a"));

  for (store::PrefixRemoval removal{.prefix = "own3"}; !removal.finished;) {
    writer().Continue(removal);
  }
  EXPECT_THAT(Woken(), ElementsAre(3, 30, 31));
  writer().Flush(0);
  EXPECT_EQ(Woken().size(), 32);
}

TEST_F(Feed, LosesChangesOnlyForThoseWhoWatchThem) {
  const Recorder& idle = Watch({"idle"});
  Recorder& flooded = Watch({"flood"});
  const Recorder& late = Watch({"late"});
  Flood("unwatched");
  EXPECT_THAT(Woken(), IsEmpty());
  Flood("flood");
  Write("late");
  EXPECT_THAT(Woken(), ElementsAre(1, 2));
  EXPECT_TRUE(!idle.lost() && flooded.lost() && late.lost());

  // A write that is under way as the loss is reported.
  Write("flood again");
  flooded.NoteReported();
  Woken();
  EXPECT_THAT(flooded.keys, ElementsAre("flood again"));
}

TEST_F(Feed, GivesHeartbeatsToAWorkerThatNothingMatches) {
  Watch({"slow"});
  Watch({"idle"}, std::chrono::milliseconds(1));
  const Instant start = std::chrono::steady_clock::now();
  std::vector<size_t> woken;
  for (; woken.empty(); woken = Woken()) Write("k");
  EXPECT_THAT(woken, ElementsAre(1));
  EXPECT_GE(workers_[1].watchers.as_of(), start);
}

TEST_F(Feed, ForgetsAWatcherThatLeavesDuringABatch) {
  Watch({"k"});
  Watch({"k"});
  Write("k");
  workers_[0].recorder.reset();
  EXPECT_THAT(Woken(), ElementsAre(1));
  workers_[1].recorder.reset();
  EXPECT_EQ(budget_.used(), 0);
}

TEST_F(Feed, RefusesPrefixesThatTheBudgetCannotHold) {
  Watch({"k"});
  const std::string large(4000, 'l');
  budget_.Overdraw(budget_.limit() - budget_.used() - 6000);
  const size_t used = budget_.used();
  const std::vector<std::string_view> prefixes = {"small", large};
  EXPECT_FALSE(
      Recorder(workers_[0].watchers, workers_[0].pool).Begin(prefixes, std::chrono::hours(1)));
  EXPECT_EQ(budget_.used(), used);
  Write("small");
  EXPECT_THAT(Woken(), IsEmpty());
  Write("k");
  EXPECT_THAT(Woken(), ElementsAre(0));
}

}  // namespace
}  // namespace lull
