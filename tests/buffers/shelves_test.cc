// How many workers share the room for kept blocks. Mostly, the test's thread plays them in turn.

#include "server/buffers/shelves.h"

#include <gtest/gtest.h>

#include <chrono>
#include <deque>
#include <random>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "server/buffers/buffer_pool.h"
#include "tests/support/first_line_apart.h"

namespace lull {
namespace {

class ManyWorkers : public testing::Test {
 protected:
  static constexpr size_t kLimit = 256 << 20;
  static constexpr size_t kValue = 1 << 20;

  ManyWorkers() {
    for (int i = 0; i < 64; ++i) pools_.emplace_back(*budget_, 1024, kLimit / 8);
  }

  // Uses `count` blocks at once. Returns how many were new mappings, which start out as zeros.
  size_t Use(size_t worker, size_t count, size_t size = kValue) {
    BufferPool& pool = pools_[worker];
    pool.BindToThisThread();
    std::vector<Block> blocks(count);
    size_t fresh = 0;
    for (Block& block : blocks) {
      block = pool.Allocate(size, Urgency::kCanWait);
      fresh += std::exchange(block[100], 1) == 0 ? 1 : 0;
    }
    for (const Block block : blocks) pool.Free(block);
    return fresh;
  }

  void FillAllShelves() {
    for (size_t worker = 0; worker < 4; ++worker) Use(worker, 32);
    ASSERT_EQ(budget_->used(), kLimit / 2);
  }

  void ExpectNoShortage() { EXPECT_FALSE(budget_->ShortSince(start_)); }

  const Instant start_ = std::chrono::steady_clock::now();
  FirstLineApart<BufferBudget> budget_{kLimit};
  std::deque<BufferPool> pools_;
};

TEST_F(ManyWorkers, OneThatIsBusyKeepsWhatItUses) {
  EXPECT_EQ(Use(0, 20), 20);
  EXPECT_EQ(Use(0, 20), 0);
}

TEST_F(ManyWorkers, AllThatAreBusyKeepWhatTheyUse) {
  for (size_t worker = 0; worker < pools_.size(); ++worker) Use(worker, 1, kValue + 1);
  for (size_t worker = 0; worker < pools_.size(); ++worker) {
    EXPECT_EQ(Use(worker, 1, kValue + 1) + Use(worker, 1, kValue), 0);
  }
}

TEST_F(ManyWorkers, RoomPassesFromBlocksThatLieUnusedToThoseThatDoNot) {
  FillAllShelves();
  const Instant deadline = start_ + std::chrono::seconds(20);
  while (Use(9, 20) > 0 && std::chrono::steady_clock::now() < deadline) {
    for (size_t worker = 0; worker < 4; ++worker) Use(worker, 1);
    ASSERT_LE(budget_->used(), kLimit / 2);
  }
  EXPECT_EQ(Use(9, 20), 0);
}

TEST_F(ManyWorkers, IdleOnesGiveWayToALargeCharge) {
  FillAllShelves();
  EXPECT_TRUE(budget_->TryCharge(kLimit / 4 * 3));
  ExpectNoShortage();
}

TEST_F(ManyWorkers, IdleOnesGiveWayToAnOverdraft) {
  FillAllShelves();
  budget_->Overdraw(kLimit - 1);
  EXPECT_TRUE(pools_[9].HasRoom());
  ExpectNoShortage();
}

TEST_F(ManyWorkers, NoneGivesWayToAChargeThatCouldNotFitAnyway) {
  Use(0, 1);
  budget_->Overdraw(kLimit / 2);
  EXPECT_FALSE(budget_->TryCharge(kLimit / 2));
  EXPECT_EQ(Use(0, 1), 0);
}

TEST_F(ManyWorkers, SteadyTrafficKeepsOffTheLineThatEveryChargeWrites) {
  const std::string before = budget_.line();
  Use(0, 2);
  ASSERT_NE(budget_.line(), before);
  budget_.WithLineForbidden([&] {
    EXPECT_TRUE(pools_[0].HasRoom());
    EXPECT_EQ(Use(0, 2), 0);
  });
}

TEST(RacingWorkers, LeaveTheBudgetAsTheyFoundIt) {
  BufferBudget budget(1 << 20);
  const auto work = [&budget](unsigned seed) {
    BufferPool pool(budget, 1024, budget.limit() / 2);
    pool.BindToThisThread();
    std::mt19937 random(seed);
    for (int i = 0; i < 5000; ++i) {
      const Urgency urgency = i % 4 == 0 ? Urgency::kOverdraw : Urgency::kCanWait;
      const Block block = pool.Allocate(size_t{1} << random() % 21, urgency);
      if (block.empty()) continue;
      block.back() = pool.HasRoom() ? 1 : 0;
      pool.Free(block);
    }
  };
  {
    std::vector<std::jthread> workers(4);
    for (unsigned i = 0; i < workers.size(); ++i) workers[i] = std::jthread(work, i);
  }
  EXPECT_EQ(budget.used(), 0);
  EXPECT_EQ(budget.shelves().granted(), 0);
  budget.Overdraw(budget.limit() - 1);
  EXPECT_FALSE(budget.exhausted());
  budget.Overdraw(1);
  EXPECT_TRUE(budget.exhausted());
  budget.Refund(1);
  EXPECT_FALSE(budget.exhausted());
}

}  // namespace
}  // namespace lull
