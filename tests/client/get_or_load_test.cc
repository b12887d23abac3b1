#include <csignal>
#include <deque>
#include <stdexcept>
#include <vector>

#include "tests/client/outcomes.h"
#include "tests/support/reserved_port.h"
#include "tests/support/run_program.h"
#include "tests/support/server_process.h"

namespace lull {
namespace {

using namespace std::literals;

Loader Giving(const std::string& value) {
  return [value] { return value; };
}

Result<Loaded> Failing() { return Error{ErrorCode::kNotFound, "no such row"}; }

class GetOrLoad : public ::testing::TestWithParam<std::string> {
 protected:
  void StartProcesses(int count, int callers_each, std::chrono::milliseconds lease) {
    for (int i = 0; i < count; ++i) {
      processes_.emplace_back(
          std::vector<std::string>{test::BesideThisTest("stampede"), server_.address(),
                                   std::to_string(callers_each), std::to_string(lease.count())});
    }
  }

  bool Reaches(const std::string& counter, int count) {
    return Eventually([&] { return client_.Get(counter)->value == std::to_string(count); });
  }

  test::ServerProcess server_{{.engine = GetParam(), .more_flags = {"--max-value-size", "1KiB"}}};
  Client client_{server_.address(), {.timeout = kPatience}};
  std::deque<test::RecordedProgram> processes_;
};
LULL_TEST_ON_EACH_ENGINE(GetOrLoad);

TEST_P(GetOrLoad, AThousandCallersInFourProcessesLoadOnce) {
  StartProcesses(4, 250, kPatience);
  ASSERT_TRUE(Reaches("arrived", 1000));
  ASSERT_THAT(client_.Set("go", ""), Succeeded());
  for (auto& process : processes_)
    EXPECT_EQ(process.Wait(), test::Transcript{.out = "load 1: 250\n"});
  EXPECT_EQ(client_.Get("loads")->value, "1");
}

TEST_P(GetOrLoad, AnotherProcessTakesOverFromOneThatIsKilled) {
  StartProcesses(1, 1, 2s);
  ASSERT_TRUE(Reaches("loads", 1));
  StartProcesses(3, 50, kPatience);
  ASSERT_TRUE(Reaches("arrived", 151));
  processes_.front().Signal(SIGKILL);
  EXPECT_EQ(processes_.front().Wait().exit_code, 128 + SIGKILL);
  processes_.pop_front();

  ASSERT_THAT(client_.Set("go", ""), Succeeded());
  for (auto& process : processes_)
    EXPECT_EQ(process.Wait(), test::Transcript{.out = "load 2: 50\n"});
  EXPECT_EQ(client_.Get("loads")->value, "2");
}

TEST_P(GetOrLoad, StoresWhatItLoads) {
  Loaded loaded("v");
  loaded.ttl = 1h;
  loaded.flags = 5;
  loaded.store = false;
  EXPECT_EQ(client_.GetOrLoad("k", 9h, [&] { return loaded; }, {.lease = 1h})->value, "v");
  loaded.store = true;
  const LoadReply first = client_.GetOrLoad("k", 9h, [&] { return loaded; }).value();
  EXPECT_TRUE(first.loaded && !first.store_error);
  const LoadReply second = client_.GetOrLoad("k", 1h, Giving("other")).value();
  EXPECT_FALSE(second.loaded);
  EXPECT_EQ(second.value, "v");
  EXPECT_EQ(second.flags, 5);
  const GetReply item = client_.Get("k").value();
  EXPECT_TRUE(item.ttl > 50min && item.ttl <= 1h);
}

TEST_P(GetOrLoad, ALoaderThatFailsReleasesTheLease) {
  const LoadOptions impatient{.lease = 1h, .max_wait = 0s};
  EXPECT_THAT(client_.GetOrLoad("k", 1h, Failing, impatient), FailedCleanly(ErrorCode::kNotFound));
  const Loader throwing = []() -> std::string { throw std::range_error("thrown"); };
  EXPECT_THROW(client_.GetOrLoad("k", 1h, throwing, impatient).value(), std::range_error);
  const LoadReply large =
      client_.GetOrLoad("k", 1h, Giving(std::string(2000, 'v')), impatient).value();
  EXPECT_EQ(large.value.size(), 2000);
  EXPECT_EQ(large.store_error.value().code, ErrorCode::kResourceExhausted);
  EXPECT_EQ(client_.GetOrLoad("k", 1h, Giving("v"), impatient)->value, "v");
}

TEST_P(GetOrLoad, ADeleteKeepsASlowLoaderFromPuttingBackOldData) {
  const auto slow = [&] {
    EXPECT_THAT(client_.Delete("k"), Succeeded());
    // A caller that comes after the delete must not be merged with this one.
    EXPECT_EQ(client_.GetOrLoad("k", 1h, Giving("new"))->value, "new");
    return "old"s;
  };
  EXPECT_EQ(client_.GetOrLoad("k", 1h, slow)->store_error.value().code, ErrorCode::kAborted);
  EXPECT_EQ(client_.Get("k")->value, "new");
}

TEST_P(GetOrLoad, OthersGetTheOldValueDuringARefill) {
  for (const bool stale : {false, true}) {
    ASSERT_THAT(client_.Set("k", "old", {.ttl = stale ? 10h : 50min}), Succeeded());
    ASSERT_TRUE(!stale || client_.Invalidate("k")->found);
    // Only a value that is still good hides the loader's failure.
    EXPECT_EQ(client_.GetOrLoad("k", 10h, Failing).ok(), !stale);
    const auto refill = [&] {
      const LoadReply other = client_.GetOrLoad("k", 10h, Giving("second loader")).value();
      EXPECT_EQ(other.value, "old");
      EXPECT_EQ(other.stale, stale);
      return "new"s;
    };
    EXPECT_EQ(client_.GetOrLoad("k", 10h, refill)->value, "new");
    EXPECT_FALSE(client_.Get("k")->stale);
  }
}

TEST_P(GetOrLoad, WaitingIsBoundedAndBadInputLoadsNothing) {
  ASSERT_EQ(client_.Get("k", {.lease = 1h})->lease, Lease::kWon);
  EXPECT_THAT(client_.GetOrLoad("k", 1h, Giving("v"), {.max_wait = 20ms}),
              FailedCleanly(ErrorCode::kDeadlineExceeded));
  const auto invalid = FailedCleanly(ErrorCode::kInvalidArgument);
  EXPECT_THAT(client_.GetOrLoad("", 1h, Giving("v")), invalid);
  EXPECT_THAT(client_.GetOrLoad("k", -1h, Giving("v")), invalid);
  EXPECT_THAT(client_.GetOrLoad("k", 1h, Giving("v"), {.lease = 0s}), invalid);
  EXPECT_THAT(client_.GetOrLoad("k", 1h, nullptr), invalid);
}

TEST_P(GetOrLoad, ALeaseThatIsWonAfterItsCallTimedOutIsReleased) {
  ASSERT_THAT(client_.Get("k"), Succeeded());
  server_.Freeze();
  EXPECT_THAT(client_.Get("k", {.lease = 1h, .timeout = 200ms}),
              FailedCleanly(ErrorCode::kDeadlineExceeded));
  server_.Thaw();
  EXPECT_EQ(client_.GetOrLoad("k", 1h, Giving("v"))->value, "v");
}

TEST_P(GetOrLoad, AServerThatStallsDoesNotProlongTheWait) {
  ASSERT_EQ(client_.Get("k", {.lease = 1h})->lease, Lease::kWon);
  // A round counts only if the stall began in the first half of the wait, with polls still to come.
  bool stalled_in_time = false;
  for (auto wait = 500ms; !stalled_in_time; wait *= 2) {
    ASSERT_LT(wait, 20s);
    ASSERT_THAT(client_.Get("k"), Succeeded());  // so the last round's polls have been counted
    const uint64_t misses = client_.Stats()->misses;
    const auto halfway = std::chrono::steady_clock::now() + wait / 2;
    const auto in_time = [&] { return std::chrono::steady_clock::now() < halfway; };
    auto waiter =
        std::async([&] { return client_.GetOrLoad("k", 1h, Giving("v"), {.max_wait = wait}); });
    ASSERT_TRUE(Eventually([&] { return client_.Stats()->misses >= misses + 2 || !in_time(); }));
    if (in_time()) {
      server_.Freeze();
      stalled_in_time = in_time();
      // Well short of the timeout for a call.
      EXPECT_EQ(waiter.wait_for(30s), std::future_status::ready);
      server_.Thaw();
    }
    EXPECT_THAT(waiter.get(), FailedCleanly(ErrorCode::kDeadlineExceeded));
  }
}

TEST(GetOrLoadWithoutAServer, ALoadIsNotSharedWithLaterCallers) {
  const test::ReservedPort port;
  Client client(port.address());
  std::future<Result<LoadReply>> later;
  const auto loader = [&] {
    later = std::async([&] { return client.GetOrLoad("k", 1h, Giving("new")); });
    EXPECT_EQ(later.wait_for(100ms), std::future_status::timeout);
    return "old"s;
  };
  EXPECT_EQ(client.GetOrLoad("k", 1h, loader)->value, "old");
  EXPECT_EQ(later.get()->value, "new");
}

TEST(GetOrLoadWithoutAServer, RunsOneLoaderAtATime) {
  const test::ReservedPort port;
  Client client(port.address());
  const auto loader = [&] {
    EXPECT_THAT(client.GetOrLoad("k", 1h, Giving("second loader"), {.max_wait = 10ms}),
                FailedCleanly(ErrorCode::kDeadlineExceeded));
    return "v"s;
  };
  const LoadReply reply = client.GetOrLoad("k", 1h, loader).value();
  EXPECT_EQ(reply.value, "v");
  EXPECT_EQ(reply.store_error.value().code, ErrorCode::kUnavailable);
  EXPECT_THAT(client.GetOrLoad("k", 1h, loader, {.load_without_server = false}),
              FailedCleanly(ErrorCode::kUnavailable));
}

}  // namespace
}  // namespace lull
