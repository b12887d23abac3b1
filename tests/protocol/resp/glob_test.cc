#include "server/protocol/resp/commands/common/glob.h"

#include <fnmatch.h>
#include <gtest/gtest.h>

#include <array>
#include <random>
#include <string>

namespace lull::protocol::resp {
namespace {

bool Matches(std::string_view pattern, std::string_view text) {
  return Glob(pattern).Matches(text);
}

TEST(GlobTest, AgreesWithFnmatchOnWellFormedPatterns) {
  constexpr auto kPieces = std::to_array({"a", "b", "*", "*", "?", "[ab]", "[^a]", "[b-c]", "\\*"});
  std::mt19937 random(1);
  int matches = 0;
  for (int i = 0; i < 100'000; ++i) {
    std::string pattern;
    std::string text;
    for (size_t n = random() % 7; n > 0; --n) pattern += kPieces[random() % kPieces.size()];
    for (size_t n = 1 + random() % 7; n > 0; --n) text += "aabbc*"[random() % 6];
    const bool expected = fnmatch(pattern.c_str(), text.c_str(), 0) == 0;
    ASSERT_EQ(Matches(pattern, text), expected) << pattern << " on " << text;
    matches += expected ? 1 : 0;
  }
  EXPECT_GT(matches, 5000);
}

TEST(GlobTest, ReadsOddPatternsAsRedisDoes) {
  EXPECT_TRUE(Matches("[c-a]", "b"));
  EXPECT_TRUE(Matches("[ab", "b"));
  EXPECT_TRUE(Matches("[\\]]", "]"));
  EXPECT_TRUE(Matches("[^]", "x"));
  EXPECT_TRUE(Matches("a\\", "a\\"));
  EXPECT_FALSE(Matches("[]", "]"));
  EXPECT_FALSE(Matches("[", "["));
  EXPECT_TRUE(Matches("*", ""));
  EXPECT_FALSE(Matches("**", ""));
}

TEST(GlobTest, ComparesBytesAsUnsigned) { EXPECT_TRUE(Matches("[a-\xff]", "\x80")); }

TEST(GlobTest, ManyStarsTakeLinearTime) {
  const std::string text(4096, 'a');
  std::string pattern;
  for (int i = 0; i < 1000; ++i) pattern += "a*";
  pattern += 'b';
  Glob glob(pattern);
  EXPECT_FALSE(glob.Matches(text));
  EXPECT_LE(glob.steps(), 2 * (text.size() + pattern.size()));
}

TEST(GlobTest, TheWorstCaseIsTheProductOfTheLengths) {
  const std::string text(1000, 'a');
  const std::string pattern = "*" + std::string(500, 'a') + "b";
  Glob glob(pattern);
  EXPECT_FALSE(glob.Matches(text));
  EXPECT_LE(glob.steps(), 2 * text.size() * pattern.size());
}

}  // namespace
}  // namespace lull::protocol::resp
