#include "server/protocol/resp/wire/floats.h"

#include <cctype>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "common/decimal.h"

namespace lull::protocol::resp {
namespace {

// Through the C library, as Redis does, so that the same spellings pass and round the same way.
template <class Number>
std::optional<Number> ParseLeniently(std::string_view word,
                                     Number (*convert)(const char*, char**)) {
  FloatText text;
  if (word.size() >= text.size()) return std::nullopt;
  text[word.copy(text.data(), word.size())] = '\0';
  char* end = nullptr;
  const Number number = convert(text.data(), &end);
  if (end != text.data() + word.size() || std::isnan(number)) return std::nullopt;
  return number;
}

template <class Number>
std::optional<Number> ParseStrictly(std::string_view word, Number (*convert)(const char*, char**)) {
  if (word.empty() || std::isspace(static_cast<uint8_t>(word[0]))) return std::nullopt;
  errno = 0;
  const std::optional<Number> number = ParseLeniently(word, convert);
  if (number && errno == ERANGE && (std::isinf(*number) || *number == 0)) return std::nullopt;
  return number;
}

}  // namespace

std::optional<long double> ParseFloat(std::string_view word) {
  return ParseStrictly(word, std::strtold);
}

std::string_view FormatFloat(long double number, FloatText& text) {
  std::string_view digits(text.data(), std::snprintf(text.data(), text.size(), "%.17Lf", number));
  digits = digits.substr(0, digits.find_last_not_of('0') + 1);
  if (digits.ends_with('.')) digits.remove_suffix(1);
  return digits == "-0" ? "0" : digits;
}

std::optional<double> ParseScore(std::string_view word) {
  // Most scores are whole, and this is several times quicker.
  if (const auto whole = ParseDecimal<int64_t>(word)) return static_cast<double>(*whole);
  return ParseStrictly(word, std::strtod);
}

std::optional<double> ParseScoreBound(std::string_view word) {
  return ParseLeniently(word, std::strtod);
}

ScoreText::ScoreText(double score) {
  constexpr int kDigits = 17;
  const bool is_whole = std::abs(score) < 1e17 && score == std::trunc(score);
  char* const start = digits_.data();
  char* const end = start + digits_.size();
  const std::to_chars_result written =
      is_whole ? std::to_chars(start, end, static_cast<int64_t>(score))
               : std::to_chars(start, end, score, std::chars_format::general, kDigits);
  size_ = written.ptr - start;
}

}  // namespace lull::protocol::resp
