#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string_view>

// Numbers with fractions, spelled and rounded as in Redis. No parser here returns a NaN.

namespace lull::protocol::resp {

// Holds any long double written out in full.
using FloatText = std::array<char, 5 * 1024>;

// For the sums that INCRBYFLOAT and HINCRBYFLOAT keep as text.
std::optional<long double> ParseFloat(std::string_view word);
// Up to 17 decimals, and never an exponent.
std::string_view FormatFloat(long double number, FloatText& text);

std::optional<double> ParseScore(std::string_view word);
// The end of a range may also be empty, start with spaces, or overflow.
std::optional<double> ParseScoreBound(std::string_view word);

// A score in 17 significant digits, which read back exactly.
class ScoreText {
 public:
  static constexpr size_t kMaxSize = 24;

  explicit ScoreText(double score);

  std::string_view view() const { return {digits_.data(), size_}; }

 private:
  std::array<char, kMaxSize> digits_;
  size_t size_;
};

}  // namespace lull::protocol::resp
