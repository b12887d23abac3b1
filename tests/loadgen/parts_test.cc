// The load generator's parts that need no server.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <random>
#include <vector>

#include "loadgen/drivers/text_protocol.h"
#include "loadgen/measures/latency_histogram.h"
#include "loadgen/measures/timeline.h"
#include "loadgen/workload/samplers.h"
#include "loadgen/workload/sources.h"
#include "loadgen/workload/values.h"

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
  for (Request request; keys.size() < 20 && source.Next(request);) {
    for (const Request::Item& item : request.items) keys.push_back(item.key);
  }
  return keys;
}

TEST(RandomSource, FollowsItsSeedAndStream) {
  const auto keys = KeysOf(RandomSource({.seed = 7}, 0));
  EXPECT_EQ(keys.size(), 20);
  EXPECT_EQ(keys, KeysOf(RandomSource({.seed = 7}, 0)));
  EXPECT_NE(keys, KeysOf(RandomSource({.seed = 8}, 0)));
  EXPECT_NE(keys, KeysOf(RandomSource({.seed = 7}, 1)));
}

TEST(RandomSource, SpreadsKeysEvenlyAndKeepsTheReadShare) {
  RandomSource source({.keys = 10, .read_share = 0.8}, 0);
  std::map<std::string, int> uses;
  int reads = 0;
  Request request;
  for (int i = 0; i < 100'000; ++i) {
    ASSERT_TRUE(source.Next(request));
    ++uses[request.items.at(0).key];
    if (request.kind == Request::Kind::kRead) ++reads;
  }
  EXPECT_NEAR(reads, 80'000, 600);
  EXPECT_EQ(uses.size(), 10);
  for (const auto& [key, count] : uses) EXPECT_NEAR(count, 10'000, 500) << key;
}

TEST(PrefillSource, WritesEachKeyOnce) {
  EXPECT_EQ(KeysOf(PrefillSource({.keys = 3, .keys_per_request = 2})),
            (std::vector<std::string>{"loadgen:2", "loadgen:1", "loadgen:0"}));
  EXPECT_EQ(KeysOf(PrefillSource({.keys = 1, .key_size = 11})).at(0), "loadgen:000");
}

constexpr int kDraws = 100'000;

// Holds draws against a cumulative distribution at some points, as Kolmogorov and Smirnov do. A
// right sampler would fail for fewer than one seed in a million.
template <typename Draw, typename Cdf>
void ExpectDistribution(Draw draw, Cdf cdf, std::initializer_list<double> points) {
  Random random = MakeRandom(1, 0);
  std::vector<double> draws(kDraws);
  for (double& value : draws) value = static_cast<double>(draw(random));
  for (const double x : points) {
    const auto below = std::ranges::count_if(draws, [x](double value) { return value <= x; });
    EXPECT_NEAR(static_cast<double>(below) / kDraws, cdf(x), 2.7 / std::sqrt(kDraws)) << "at " << x;
  }
}

TEST(Samplers, ZipfFollowsItsLawOnBothSidesOfOne) {
  for (const double exponent : {0.2, 0.99, 1.0, 1.21, 1.49, 10.0}) {
    SCOPED_TRACE(exponent);
    const auto weight_up_to = [exponent](double key) {
      double sum = 0;
      for (int rank = 1; rank <= key + 1; ++rank) sum += std::pow(rank, -exponent);
      return sum;
    };
    ExpectDistribution(KeySampler(1000, {.shape = Popularity::Shape::kZipf, .exponent = exponent}),
                       [&](double key) { return weight_up_to(key) / weight_up_to(999); },
                       {0, 1, 2, 9, 99, 499, 999});
  }
}

TEST(Samplers, HotKeysDrawTheirShare) {
  ExpectDistribution(
      KeySampler(110, ParsePopularity("hot:10:0.8").value()),
      [](double key) { return key < 10 ? 0.08 * (key + 1) : 0.8 + 0.002 * (key - 9); },
      {0, 4, 9, 10, 59, 109});
}

TEST(Samplers, ValueSizesFollowTheirDistributions) {
  const auto sizes = [](const char* text) {
    return [spread = ParseValueSizes(text).value()](Random& random) {
      return DrawSize(spread, random);
    };
  };
  ExpectDistribution(sizes("11-20"), [](double size) { return (size - 10) / 10; },
                     {10, 11, 15, 20});
  ExpectDistribution(
      sizes("lognormal:1000:1.5"),
      [](double size) { return std::erfc(-std::log(size / 1000) / 1.5 / std::sqrt(2)) / 2; },
      {100, 500, 1000, 5000, 50'000});
}

TEST(Samplers, ArrivalsKeepTheirRateAndSpacing) {
  const Clock::time_point start;
  Arrivals poisson(start, 1000, Spacing::kPoisson, MakeRandom(1, 0));
  const auto gap = [&](Random&) {
    const Clock::time_point before = poisson.due();
    poisson.Advance();
    return Seconds(poisson.due() - before).count();
  };
  ExpectDistribution(gap, [](double x) { return 1 - std::exp(-1000 * x); }, {1e-4, 1e-3, 3e-3});

  Arrivals even(start, 3000, Spacing::kEven, MakeRandom(1, 0));
  for (int i = 0; i < 6000; ++i) even.Advance();
  EXPECT_EQ(even.due(), start + 2s);
  EXPECT_EQ(even.CountBefore(start + 3s), 3000);
  EXPECT_EQ(even.CountBefore(start + 1s), 0);
}

TEST(Timeline, StaysSmallAndLosesNothing) {
  Timeline brief;
  brief.Add(1s, {.operations = 5, .max_latency = 7s});
  Timeline day;
  for (int minute = 0; minute < 1440; ++minute) day.Add(minute * 1min, {.operations = 1});
  brief.Merge(day);

  EXPECT_LE(brief.slices().size(), Timeline::kMaxSlices);
  EXPECT_EQ(brief.slices().front().max_latency, 7s);
  EXPECT_EQ(brief.slices().size(), 1439min / brief.width() + 1);
  uint64_t operations = 0;
  for (const Timeline::Slice& slice : brief.slices()) operations += slice.operations;
  EXPECT_EQ(operations, 1445);
}

TEST(TextProtocols, WaitForAWholeValueAndRefuseWhatDoesNotFit) {
  const auto decode = [](const TextProtocol& protocol, const char* line, const char* rest) {
    Request read;
    read.items.emplace_back().key = "k";
    ReplyCursor cursor{line, rest};
    return protocol.decode(cursor, read);
  };
  EXPECT_EQ(decode(kRespProtocol, "$2", "ab\r\n"), Decoded::kWhole);
  EXPECT_EQ(decode(kRespProtocol, "$2", "ab\r"), Decoded::kNeedsBytes);
  for (const char* line : {"$1", "$-2", "$999999999999", "+OK", "*2", ""}) {
    EXPECT_EQ(decode(kRespProtocol, line, "ab\r\n"), Decoded::kMalformed) << line;
  }
  EXPECT_EQ(decode(kMemcacheProtocol, "VALUE k 0 2", "ab\r\n"), Decoded::kPart);
  EXPECT_EQ(decode(kMemcacheProtocol, "VALUE k 0 2", "a"), Decoded::kNeedsBytes);
  for (const char* line : {"VALUE other 0 2", "VALUE k", "VALUE k 0 1", "STORED", "ERROR"}) {
    EXPECT_EQ(decode(kMemcacheProtocol, line, "ab\r\n"), Decoded::kMalformed) << line;
  }
}

}  // namespace
}  // namespace lull::loadgen
