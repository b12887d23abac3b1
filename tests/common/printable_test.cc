#include "common/printable.h"

#include <gtest/gtest.h>

namespace lull {
namespace {

using namespace std::string_view_literals;

TEST(Printable, EscapesAllButPrintableAscii) {
  EXPECT_EQ(Printable("a b\0\x1b[2J\n\\\xff"sv), R"(a b\x00\x1b[2J\x0a\\\xff)");
}

TEST(Printable, ShortensOnlyWhatIsTooLong) {
  EXPECT_EQ(Printable("abcd", 4), "abcd");
  EXPECT_EQ(Printable("abcde", 4), "abcd...");
}

}  // namespace
}  // namespace lull
