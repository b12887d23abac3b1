#pragma once

#include <array>
#include <charconv>
#include <concepts>
#include <optional>
#include <string_view>

namespace lull {

// Reads all of `text` as a number: digits, after a minus sign if T is signed.
template <typename T>
std::optional<T> ParseDecimal(std::string_view text) {
  T number{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return number;
}

// Like ParseDecimal, but takes only a number from `least` to `most`.
template <typename T>
std::optional<T> ParseNumber(std::string_view text, T least, T most) {
  const std::optional<T> number = ParseDecimal<T>(text);
  return number >= least && number <= most ? number : std::nullopt;
}

// Like ParseDecimal, but takes only the form that Decimal writes: not "007" or "-0".
template <std::integral T>
std::optional<T> ParseCanonicalDecimal(std::string_view text) {
  if ((text.size() > 1 && text.starts_with('0')) || text.starts_with("-0")) return std::nullopt;
  return ParseDecimal<T>(text);
}

// The digits of an integer, without an allocation.
class Decimal {
 public:
  template <std::integral T>
  explicit Decimal(T number) {
    size_ = std::to_chars(digits_.begin(), digits_.end(), number).ptr - digits_.begin();
  }

  std::string_view view() const { return {digits_.data(), size_}; }

 private:
  std::array<char, 20> digits_;
  size_t size_;
};

}  // namespace lull
