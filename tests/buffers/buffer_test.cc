#include "server/buffers/buffer.h"

#include <gtest/gtest.h>

#include <random>
#include <string>
#include <thread>

namespace lull {
namespace {

constexpr size_t kKiB = 1024;

class BufferTest : public testing::Test {
 protected:
  BufferTest() { pool_.BindToThisThread(); }

  BufferBudget budget_{1024 * kKiB};
  BufferPool pool_{budget_, 64 * kKiB};
  BufferAccount account_{pool_};
  Buffer buffer_{account_};
};

TEST_F(BufferTest, IsAQueueOfBytes) {
  std::mt19937 random(1);
  std::string expected;
  for (int i = 0; i < 5000; ++i) {
    const std::string piece(random() % (1 << random() % 16), static_cast<char>(i));
    buffer_.Append(piece);
    expected += piece;
    const size_t consumed = random() % (expected.size() + 1);
    buffer_.Consume(consumed);
    expected.erase(0, consumed);
    ASSERT_EQ(buffer_.view(), expected);
  }
  buffer_.Consume(expected.size());
  EXPECT_EQ(account_.held, 0);
  EXPECT_LE(budget_.used(), 64 * kKiB);
}

TEST_F(BufferTest, ReusesItsWorkersBlocks) {
  const char* const first = buffer_.Extend(1000);
  buffer_.Clear();
  const size_t used = budget_.used();
  EXPECT_EQ(buffer_.Extend(1000), first);
  EXPECT_EQ(budget_.used(), used);
}

TEST_F(BufferTest, BlocksOfAnOldSizeGiveWay) {
  Buffer(account_).Extend(56 * kKiB);
  Buffer(account_).Extend(32 * kKiB);
  EXPECT_EQ(budget_.used(), 32 * kKiB);
}

TEST_F(BufferTest, LargeBlocksLeaveAQuarterForSmallOnes) {
  const Instant start = std::chrono::steady_clock::now();
  ASSERT_TRUE(buffer_.TryReserve(640 * kKiB));
  EXPECT_FALSE(budget_.ShortSince(start));
  Buffer other(account_);
  EXPECT_FALSE(other.TryReserve(160 * kKiB));
  EXPECT_TRUE(budget_.ShortSince(start));
  EXPECT_TRUE(other.TryReserve(128 * kKiB));
  EXPECT_TRUE(Buffer(account_).TryReserve(128 * kKiB));
}

TEST_F(BufferTest, ARefusalKeepsTheContents) {
  buffer_.Append("kept");
  EXPECT_FALSE(buffer_.TryReserve(1024 * kKiB));
  EXPECT_EQ(buffer_.view(), "kept");
}

TEST_F(BufferTest, ACeilingOfTheCallersHoldsAfterRounding) {
  buffer_.Append("kept");
  EXPECT_FALSE(buffer_.TryReserveWithin(800 * kKiB, 850 * kKiB));
  EXPECT_EQ(budget_.used(), 32);
  EXPECT_TRUE(buffer_.TryReserveWithin(800 * kKiB, 900 * kKiB));
  EXPECT_GE(buffer_.room(), 800 * kKiB);
  EXPECT_EQ(buffer_.view(), "kept");
}

TEST_F(BufferTest, WhatTheWriterAllocatesIsNotKept) {
  std::thread([this] {
    buffer_.Append("reply");
    EXPECT_EQ(budget_.used(), 32);
  }).join();
  buffer_.Clear();
  EXPECT_EQ(budget_.used(), 0);
}

}  // namespace
}  // namespace lull
