#include "server/buffers/backlog.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <string>

namespace lull {
namespace {

class BacklogTest : public testing::Test {
 protected:
  static constexpr size_t kLimit = 32 << 20;

  BacklogTest() { pool_.BindToThisThread(); }

  BufferBudget budget_{kLimit};
  BufferPool pool_{budget_, 0};
  BufferAccount account_{pool_};
  Backlog backlog_{account_};
};

TEST_F(BacklogTest, IsAQueueOfBytesWhetherOrNotRoomWasReserved) {
  std::mt19937 random(1);
  std::string sent;
  std::string received;
  const auto take = [&](size_t most) {
    const std::string_view part = backlog_.front().substr(0, most);
    received += part;
    backlog_.Consume(part.size());
  };
  for (int i = 0; i < 2000; ++i) {
    const std::string piece(random() % (1 << random() % 17), static_cast<char>(i));
    ASSERT_TRUE(random() % 2 == 0 || backlog_.TryReserve(piece.size()));
    backlog_.Append(piece);
    sent += piece;
    if (!backlog_.empty()) take(random() % (1 << random() % 17));
    ASSERT_EQ(backlog_.size(), sent.size() - received.size());
  }
  while (!backlog_.empty()) take(SIZE_MAX);
  EXPECT_TRUE(received == sent);
  EXPECT_EQ(account_.held, 0);
  EXPECT_EQ(budget_.used(), 0);
}

TEST_F(BacklogTest, FillsItsShareOfTheBudgetAndGivesItBackAsItIsRead) {
  const Instant start = std::chrono::steady_clock::now();
  const std::string piece(50'000, 'a');
  while (backlog_.TryReserve(piece.size())) backlog_.Append(piece);
  EXPECT_GT(backlog_.size(), kLimit / 100 * 68);
  EXPECT_TRUE(budget_.ShortSince(start));
  EXPECT_TRUE(Buffer(account_).TryReserve(kLimit / 32));

  while (backlog_.size() > kLimit / 4) backlog_.Consume(backlog_.front().size());
  EXPECT_LT(budget_.used(), kLimit / 100 * 27);
}

TEST_F(BacklogTest, TakesTheRoomOfAnotherWorkersKeptBlocks) {
  Shelf idle(budget_, kLimit);
  for (int i = 0; i < 14; ++i) ASSERT_TRUE(idle.Keep(pool_.Allocate(1 << 20, Urgency::kCanWait)));
  const std::string piece(50'000, 'a');
  while (backlog_.TryReserve(piece.size())) backlog_.Append(piece);
  EXPECT_GT(backlog_.size(), kLimit / 100 * 68);
}

}  // namespace
}  // namespace lull
