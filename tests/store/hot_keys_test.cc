#include "server/store/stats/hot_keys.h"

#include <gtest/gtest.h>

#include <atomic>
#include <functional>
#include <string>
#include <thread>

namespace lull::store {
namespace {

using namespace std::chrono_literals;

class Sampling : public testing::Test {
 protected:
  void Read(const std::string& key) { sampler_.Note(hasher_(0, key), now_); }

  // Reads `name(i)`, so many times in each millisecond.
  void Load(std::chrono::milliseconds length, int rate,
            const std::function<std::string(int)>& name) {
    int i = 0;
    for (const Time end = now_ + length; now_ < end; now_ += 1ms) {
      for (int left = rate; left > 0; --left) Read(name(i++));
    }
  }

  HotKeys Sum() const {
    HotKeys keys;
    keys.Add(sampler_.Collect(now_));
    return keys;
  }

  const KeyHasher hasher_{1};
  ReadSampler sampler_;
  Time now_{1h};
};

TEST_F(Sampling, FindsHotKeysAndTheirRatesDespiteAPatternInTheReads) {
  Load(7s, 100, [](int i) {
    return i % 4 == 0 ? "first" : i % 20 == 1 ? "second" : std::to_string(i);
  });
  const HotKeys keys = Sum();
  EXPECT_NEAR(keys.reads(), 500'000, 50'000);
  const std::vector<HotKey> top = keys.Top(10);
  ASSERT_EQ(top.size(), 2);
  EXPECT_EQ(top[0].key, "first");
  EXPECT_NEAR(top[0].reads, 125'000, 25'000);
  EXPECT_EQ(top[1].key, "second");
  EXPECT_NEAR(top[1].reads, 25'000, 12'000);
  EXPECT_EQ(keys.Top(1).size(), 1);
}

TEST_F(Sampling, ForgetsAFloodAndIsExactForATrickle) {
  Load(1s, 300, [](int) { return "flood"; });
  const std::string long_key(kMaxKeySize, 'k');
  for (int i = 0; i < 100; ++i) {
    now_ += 100ms;
    Read(long_key);
  }
  const std::vector<HotKey> top = Sum().Top(10);
  ASSERT_EQ(top.size(), 1);
  EXPECT_EQ(top[0].key, long_key.substr(0, ReadSampler::kKeptKeyBytes));
  EXPECT_EQ(top[0].key_size, kMaxKeySize);
  EXPECT_EQ(top[0].reads, 50);
}

TEST_F(Sampling, AnotherThreadNeverSeesHalfASample) {
  std::atomic<bool> done = false;
  const std::jthread reader([&] {
    for (int i = 0; !done; ++i, now_ += 1s) Read(std::string(150, static_cast<char>(i)));
  });
  size_t torn = 0;
  for (size_t seen = 0; seen < 100'000;) {
    for (const ReadSampler::Sample& sample : sampler_.Collect(Time(1h))) {
      torn += hasher_(0, {sample.key.data(), sample.key_size}).hash == sample.hash ? 0 : 1;
      ++seen;
    }
  }
  done = true;
  EXPECT_EQ(torn, 0);
}

}  // namespace
}  // namespace lull::store
