// A short, seeded stand-in for libFuzzer, for every build. scripts/endure runs the real one.

#include <gtest/gtest.h>

#include <random>

#include "tests/fuzz/targets.h"

namespace lull::fuzz {
namespace {

class Parser : public testing::TestWithParam<const Target*> {};

TEST_P(Parser, TakesItsSeedsAndSurvivesChangesToThem) {
  const Target& target = *GetParam();
  std::mt19937 random(1);
  int refused = 0;
  for (const std::string& seed : target.seeds()) {
    ASSERT_TRUE(target.run(seed)) << testing::PrintToString(seed);
    for (int round = 0; round < 150; ++round) {
      std::string input = seed;
      const size_t at = random() % input.size();
      if (round % 3 == 0) input[at] = static_cast<char>(random());
      if (round % 3 == 1) input.erase(at, 1 + random() % 8);
      if (round % 3 == 2) input.insert(at, seed, random() % seed.size(), 1 + random() % 20);
      refused += target.run(input) ? 0 : 1;
    }
  }
  EXPECT_GT(refused, 0);
}

INSTANTIATE_TEST_SUITE_P(Fuzz, Parser, testing::ValuesIn(kTargets),
                         [](const auto& each) { return std::string(each.param->name); });

}  // namespace
}  // namespace lull::fuzz
