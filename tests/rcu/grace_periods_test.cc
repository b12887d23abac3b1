#include "server/rcu/grace_periods.h"

#include <gtest/gtest.h>

#include <chrono>
#include <future>
#include <thread>

#include "server/rcu/reader_thread.h"

namespace lull::rcu {
namespace {

using namespace std::chrono_literals;

// Several times liburcu's batching delay, so a grace period that could end would have.
constexpr auto kLongEnoughToEnd = 100ms;

TEST(GracePeriods, WaitForAReaderUntilItGoesOffline) {
  std::promise<void> safe;
  GracePeriods grace_periods([&] { safe.set_value(); });
  const GracePeriods::Epoch epoch = grace_periods.epoch();
  const std::future<void> became_safe = safe.get_future();

  ReaderThread reader;
  {
    const ReadScope outer(reader);
    std::thread([&] { grace_periods.Request(); }).join();
    EXPECT_EQ(became_safe.wait_for(kLongEnoughToEnd), std::future_status::timeout);
    // A second scope must not count as a quiescent state.
    { const ReadScope inner(reader); }
    EXPECT_EQ(became_safe.wait_for(kLongEnoughToEnd), std::future_status::timeout);
    EXPECT_LT(grace_periods.safe_epoch(), epoch);
  }
  reader.GoOffline();
  became_safe.wait();
  EXPECT_EQ(grace_periods.safe_epoch(), epoch);
  EXPECT_EQ(grace_periods.stats().count, 1);
  EXPECT_GE(grace_periods.stats().longest, 2 * kLongEnoughToEnd);
}

TEST(GracePeriods, EndWhileAReaderStaysOnlineAndQuiesces) {
  GracePeriods grace_periods([] {});
  ReaderThread reader;
  { const ReadScope scope(reader); }
  const auto online = ReaderThread::ListOnline();
  const std::future<void> ended = std::async(std::launch::async, [&] { grace_periods.Await(); });
  EXPECT_EQ(ended.wait_for(kLongEnoughToEnd), std::future_status::timeout);
  while (ended.wait_for(1ms) == std::future_status::timeout) reader.Quiesce();
  // The watchdog must not take it for stuck.
  EXPECT_EQ(ReaderThread::ListOnline().size(), 1);
  EXPECT_NE(ReaderThread::ListOnline(), online);
}

TEST(GracePeriods, DoNotWaitForAnIdleReader) {
  const ReaderThread idle;
  GracePeriods grace_periods([] {});
  const GracePeriods::Epoch epoch = grace_periods.epoch();
  std::thread([&] { grace_periods.Await(); }).join();
  EXPECT_EQ(grace_periods.safe_epoch(), epoch);
  EXPECT_GT(grace_periods.epoch(), epoch);
}

TEST(ReaderThreadDeathTest, RefusesAQuiescentStateInsideAScope) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  ReaderThread reader;
  const ReadScope scope(reader);
  EXPECT_DEATH(reader.GoOffline(), "no quiescent state inside a read scope");
}

}  // namespace
}  // namespace lull::rcu
