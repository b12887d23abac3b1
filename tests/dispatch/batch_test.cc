#include "server/dispatch/batch.h"

#include <gtest/gtest.h>

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <set>
#include <string>
#include <thread>
#include <utility>

#include "server/rcu/reader_thread.h"
#include "server/store/writer.h"

namespace lull::dispatch {
namespace {

// Runs a script with a letter for each step: r reads, w writes, c is contended on a worker, l is
// contended everywhere, and p and q are a read and a write that pause once. g reads one
// key, b one with a big value, and m many. The trace has capitals
// for what the writer ran.
class Script final : public Batch {
 public:
  Script(Port& port, std::string steps) : Batch(port), steps_(std::move(steps)) {
    Load(steps_.size());
  }

  using Batch::Run;
  std::string trace;
  std::set<store::Time> write_times;

 private:
  Step Describe(size_t index) const override {
    const char step = steps_[index];
    return {step == 'w' || step == 'q', step == 'g' || step == 'b' || step == 'm' ? &key_ : nullptr,
            step == 'm'};
  }
  size_t reply_size() const override { return trace.find('B') != trace.npos ? 1 << 20 : 0; }
  Verdict Read(size_t index, const store::View& /*view*/) override {
    return steps_[index] == 'l' ? Verdict::kContended : Take(steps_[index]);
  }
  Verdict Write(size_t index, store::Writer& writer) override {
    write_times.insert(writer.now());
    return Take(steps_[index]);
  }
  void OnReturn() override { trace += ' '; }

  Verdict Take(char step) {
    const bool on_worker = std::this_thread::get_id() == worker_;
    if (step == 'c' && on_worker) return Verdict::kContended;
    if ((step == 'p' || step == 'q') && std::exchange(pause_, !pause_)) return Verdict::kPaused;
    trace += on_worker ? step : static_cast<char>(step - 'a' + 'A');
    return Verdict::kDone;
  }

  const std::string steps_;
  const store::Key key_{"k"};
  const std::thread::id worker_ = std::this_thread::get_id();
  bool pause_ = true;
};

store::Time TickingClock() {
  static std::atomic<int64_t> readings = 0;
  return store::Time(store::Clock::duration(++readings));
}

class BatchTest : public testing::Test {
 protected:
  ~BatchTest() override { writer_.Stop(); }

  // A space marks each return from the writer, and a dot each pause.
  std::string Trace(const std::string& steps) {
    Script script(port_, steps);
    for (Progress progress{}; (progress = script.Run()) != Progress::kFinished;) {
      if (progress == Progress::kPaused) script.trace += '.';
      while (script.at_writer()) Turn();
    }
    return script.trace;
  }

  void Turn() {
    thread_.GoOffline();
    port_.Flush();
    std::unique_lock lock(mutex_);
    scheduled_.wait(lock, [this] { return turns_ < schedules_; });
    ++turns_;
    lock.unlock();
    port_.Collect();
  }

  void SetUp() override { writer_.Start(); }

  rcu::ReaderThread thread_;
  std::mutex mutex_;
  std::condition_variable scheduled_;
  int schedules_ = 0;
  int turns_ = 0;
  store::Store store_{{.memory_limit = 64 << 20, .max_value_size = 1, .clock = TickingClock}};
  WriterThread writer_{store_};
  Port port_{store_, writer_, [this] {
               const std::lock_guard lock(mutex_);
               ++schedules_;
               scheduled_.notify_one();
             }};
};

TEST_F(BatchTest, ReadsStayOnTheWorker) {
  EXPECT_EQ(Trace("rrr"), "rrr");
  EXPECT_EQ(schedules_, 0);
}

TEST_F(BatchTest, NearbyWritesShareOneTrip) {
  EXPECT_EQ(Trace("rwwwr"), "rWWW r");
  EXPECT_EQ(Trace("wrrrwr"), "WRRRW r");
  EXPECT_EQ(Trace("wrrrrw"), "W rrrrW ");
}

TEST_F(BatchTest, AnIdleWriterGoesOnThroughCheapReadsToTheNextWrite) {
  EXPECT_EQ(Trace("gwgggggwgggggwgg"), "gWGGGGGWGGGGGW gg");
  EXPECT_EQ(Trace("wggggrw"), "W ggggrW ");
  EXPECT_EQ(Trace("wggggmw"), "W ggggmW ");
  EXPECT_EQ(Trace("wgbgggw"), "WGB gggW ");
  const std::string too_many(33, 'g');
  EXPECT_EQ(Trace("w" + too_many + "w"), "W " + too_many + "W ");
}

TEST_F(BatchTest, AWriterWithOtherJobsLeavesThoseReadsToTheWorker) {
  Script first(port_, "wggggw");
  Script second(port_, "w");
  first.Run();
  second.Run();
  Turn();
  EXPECT_EQ(first.trace, "W ");
}

TEST_F(BatchTest, AContendedReadGoesToTheWriter) { EXPECT_EQ(Trace("rcr"), "rC r"); }

TEST_F(BatchTest, APausedStepRunsAgain) { EXPECT_EQ(Trace("rpwqw"), "r.pW .QW "); }

// Or a late step of a long job could revive an item that readers have seen expire.
TEST_F(BatchTest, EachWriteHasItsOwnReadingOfTheClock) {
  Script script(port_, "www");
  script.Run();
  Turn();
  EXPECT_EQ(script.write_times.size(), 3);
}

TEST_F(BatchTest, OneTurnsJobsCostOneWakeUpEachWay) {
  Script first(port_, "w");
  Script second(port_, "w");
  first.Run();
  second.Run();
  EXPECT_EQ(writer_.queue_depth(), 0);
  Turn();
  EXPECT_EQ(first.trace + second.trace, "W W ");
  EXPECT_EQ(schedules_, 1);
}

TEST_F(BatchTest, ReadThatIsContendedOnTheWriterBecomesAWrite) { EXPECT_EQ(Trace("rlr"), "rL r"); }

}  // namespace
}  // namespace lull::dispatch
