#include "common/grpc/metadata.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>

namespace lull::wire {
namespace {

using namespace std::chrono_literals;

bool IsDigits(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, [](char c) { return c >= '0' && c <= '9'; });
}

}  // namespace

bool IsGrpcContentType(std::string_view value) {
  value = value.substr(0, value.find(';'));
  return value == "application/grpc" || value == "application/grpc+proto";
}

std::optional<std::chrono::nanoseconds> ParseTimeout(std::string_view value) {
  constexpr std::string_view kUnits = "HMSmun";
  constexpr std::array<std::chrono::nanoseconds, 6> kLengths = {1h, 1min, 1s, 1ms, 1us, 1ns};
  constexpr std::chrono::nanoseconds kLongest = 365 * 24h;

  if (value.empty()) return std::nullopt;
  const size_t unit = kUnits.find(value.back());
  value.remove_suffix(1);
  const size_t point = value.find('.');
  const std::string_view whole = value.substr(0, point);
  const std::string_view fraction = point == std::string_view::npos ? "0" : value.substr(point + 1);
  if (unit == std::string_view::npos || !IsDigits(whole) || !IsDigits(fraction))
    return std::nullopt;

  std::chrono::nanoseconds place = kLengths[unit];
  std::chrono::nanoseconds time{0};
  for (const char digit : whole) time = std::min(10 * time + (digit - '0') * place, kLongest);
  for (const char digit : fraction) time += (digit - '0') * (place /= 10);
  return std::min(time, kLongest);
}

std::string FormatTimeout(std::chrono::nanoseconds timeout) {
  constexpr int64_t kMostInEightDigits = 99'999'999;
  const int64_t ms = std::chrono::ceil<std::chrono::milliseconds>(std::max(timeout, 1ns)).count();
  if (ms <= kMostInEightDigits) return std::to_string(ms) + "m";
  const int64_t seconds = std::chrono::ceil<std::chrono::seconds>(timeout).count();
  return std::to_string(std::min(seconds, kMostInEightDigits)) + "S";
}

std::string PercentEncode(std::string_view message) {
  constexpr std::string_view kHexDigits = "0123456789ABCDEF";
  std::string encoded;
  for (size_t i = 0; i < message.size(); ++i) {
    const auto byte = static_cast<unsigned char>(message[i]);
    // HTTP/2 forbids a space at either end of a value.
    const bool inner_space = byte == ' ' && i > 0 && i + 1 < message.size();
    if (inner_space || (byte > ' ' && byte <= '~' && byte != '%')) {
      encoded += message[i];
    } else {
      encoded.append({'%', kHexDigits[byte / 16], kHexDigits[byte % 16]});
    }
  }
  return encoded;
}

std::string PercentDecode(std::string_view encoded) {
  std::string message;
  while (!encoded.empty()) {
    uint8_t byte = 0;
    const char* const digits = encoded.data() + 1;
    const bool escape = encoded.size() >= 3 && encoded.front() == '%' &&
                        std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2;
    message += escape ? static_cast<char>(byte) : encoded.front();
    encoded.remove_prefix(escape ? 3 : 1);
  }
  return message;
}

}  // namespace lull::wire
