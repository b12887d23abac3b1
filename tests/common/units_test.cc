#include "common/units.h"

#include <gtest/gtest.h>

namespace lull {
namespace {

using namespace std::chrono_literals;

TEST(ParseSize, TakesEveryUnitAsBinary) {
  for (const char* text : {"512m", "512M", "512 MB", "512Mi", "512MiB", "0.5GiB", ".5g", "524288k",
                           "536870912", "536870912 bytes", " 512mib\r"}) {
    EXPECT_EQ(ParseSize(text), 512 * kMiB) << text;
  }
  EXPECT_EQ(ParseSize("2TiB"), 2 * kTiB);
  EXPECT_EQ(ParseSize("0"), 0);
}

TEST(ParseSize, RoundsDown) { EXPECT_EQ(ParseSize("0.1k"), 102); }

TEST(ParseSize, RefusesWhatIsNotASize) {
  for (const char* text : {"", " ", ".", "MiB", "-1", "1.5", "1.024", "1,5g", "1.2.3m", "1e3",
                           "0x10", "12 potatoes", "1 2m", "1m1k", "nan"}) {
    EXPECT_EQ(ParseSize(text), std::nullopt) << text;
  }
}

TEST(ParseSize, RefusesOverflow) {
  EXPECT_EQ(ParseSize("18446744073709551615"), SIZE_MAX);
  EXPECT_EQ(ParseSize("18446744073709551616"), std::nullopt);
  EXPECT_EQ(ParseSize("16777216t"), std::nullopt);
  EXPECT_EQ(ParseSize("0.00000000000000000001t"), std::nullopt);
}

TEST(ParseDuration, ReadsEachUnit) {
  EXPECT_EQ(ParseDuration("250ms"), 250ms);
  EXPECT_EQ(ParseDuration("10s"), 10s);
  EXPECT_EQ(ParseDuration("1.5m"), 90s);
  EXPECT_EQ(ParseDuration("2 Hours"), 2h);
  EXPECT_EQ(ParseDuration("7d"), 168h);
}

TEST(ParseDuration, NeverRoundsToZero) { EXPECT_EQ(ParseDuration("0.01ms"), 1ms); }

TEST(ParseDuration, NeedsAUnitExceptForZero) {
  EXPECT_EQ(ParseDuration("0"), 0ms);
  for (const char* text : {"10", "", "s", "-1s", "0 parsecs", "1m30s", "9223372036854775808ms"}) {
    EXPECT_EQ(ParseDuration(text), std::nullopt) << text;
  }
}

TEST(FormatSize, UsesTheLargestUnitAndTwoDecimalsAtMost) {
  EXPECT_EQ(FormatSize(0), "0B");
  EXPECT_EQ(FormatSize(1023), "1023B");
  EXPECT_EQ(FormatSize(1080), "1.05KiB");
  EXPECT_EQ(FormatSize(512 * kMiB), "512MiB");
  EXPECT_EQ(FormatSize(1536 * kMiB), "1.5GiB");
  EXPECT_EQ(FormatSize(SIZE_MAX), "16777216TiB");
}

TEST(FormatExact, LosesNothing) {
  EXPECT_EQ(FormatExactSize(0), "0B");
  EXPECT_EQ(FormatExactSize(1536 * kMiB), "1536MiB");
  EXPECT_EQ(FormatExactSize(kMiB + 1), "1048577B");
  EXPECT_EQ(FormatDuration(90s), "90s");
  EXPECT_EQ(FormatDuration(1500ms), "1500ms");
  EXPECT_EQ(FormatDuration(48h), "2d");
}

}  // namespace
}  // namespace lull
