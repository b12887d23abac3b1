// The load generator's parts that need no server.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <random>
#include <vector>

#include "loadgen/latency_histogram.h"
#include "loadgen/sources.h"
#include "loadgen/values.h"

namespace lull::loadgen {
namespace {

using namespace std::chrono_literals;
using std::chrono::nanoseconds;

TEST(LatencyHistogram, MergedPercentilesAreWithinOnePercentOfExact) {
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> exponent(2, 12);
  std::vector<int64_t> samples(100'000);
  LatencyHistogram histogram;
  LatencyHistogram other;
  for (int64_t& sample : samples) {
    sample = std::llround(std::pow(10, exponent(random)));
    (sample % 2 == 0 ? histogram : other).Record(nanoseconds(sample));
  }
  histogram.Merge(other);
  std::sort(samples.begin(), samples.end());

  EXPECT_EQ(histogram.count(), samples.size());
  EXPECT_EQ(histogram.max().count(), samples.back());
  for (const int rank : {1'000, 50'000, 90'000, 99'000, 99'900, 100'000}) {
    const int64_t exact = samples[rank - 1];
    EXPECT_GE(histogram.Percentile(rank / 1000.0).count(), exact);
    EXPECT_LE(histogram.Percentile(rank / 1000.0).count(), exact + exact / 100);
  }
}

TEST(LatencyHistogram, KeepsSamplesThatAreOffItsScale) {
  LatencyHistogram histogram;
  histogram.Record(0ns);
  histogram.Record(5h);
  EXPECT_LE(histogram.Percentile(50), 101ns);
  EXPECT_EQ(histogram.Percentile(99), 5h);
}

TEST(Values, FailTheCheckAfterAnyDamage) {
  for (const size_t size : {8, 9, 100}) {
    std::string value;
    MakeValue("key", size, 1, value);
    EXPECT_EQ(value.size(), size);
    EXPECT_TRUE(IsValueOf("key", value));
    EXPECT_FALSE(IsValueOf("other", value));
    for (size_t at = 0; at < size; ++at) {
      std::string flipped = value;
      flipped[at] ^= 1;
      EXPECT_FALSE(IsValueOf("key", flipped));
      EXPECT_FALSE(IsValueOf("key", value.substr(0, at)));
    }
  }
}

TEST(Values, FailTheCheckWhenTornBetweenTwoWrites) {
  std::string older;
  std::string newer;
  MakeValue("key", 100, 1, older);
  MakeValue("key", 100, 2, newer);
  EXPECT_FALSE(IsValueOf("key", older.substr(0, 50) + newer.substr(50)));
}

std::vector<std::string> KeysOf(Source&& source) {
  std::vector<std::string> keys;
  for (Request request; source.Next(request);) {
    for (const Request::Item& item : request.items) keys.push_back(item.key);
  }
  return keys;
}

TEST(RandomSource, FollowsItsSeedAndStream) {
  const auto keys = KeysOf(RandomSource({.seed = 7}, 0, 20));
  EXPECT_EQ(keys.size(), 20);
  EXPECT_EQ(keys, KeysOf(RandomSource({.seed = 7}, 0, 20)));
  EXPECT_NE(keys, KeysOf(RandomSource({.seed = 8}, 0, 20)));
  EXPECT_NE(keys, KeysOf(RandomSource({.seed = 7}, 1, 20)));
}

TEST(RandomSource, SpreadsKeysEvenlyAndKeepsTheReadShare) {
  RandomSource source({.keys = 10, .read_share = 0.8}, 0, 100'000);
  std::map<std::string, int> uses;
  int reads = 0;
  for (Request request; source.Next(request);) {
    ++uses[request.items.at(0).key];
    if (request.kind == Request::Kind::kRead) ++reads;
  }
  EXPECT_NEAR(reads, 80'000, 600);
  EXPECT_EQ(uses.size(), 10);
  for (const auto& [key, count] : uses) EXPECT_NEAR(count, 10'000, 500) << key;
}

TEST(PrefillSource, WritesEachKeyOnce) {
  EXPECT_EQ(KeysOf(PrefillSource({.keys = 3, .keys_per_request = 2})),
            (std::vector<std::string>{"loadgen:0", "loadgen:1", "loadgen:2"}));
}

}  // namespace
}  // namespace lull::loadgen
