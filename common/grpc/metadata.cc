#include "common/grpc/metadata.h"

#include <algorithm>
#include <charconv>
#include <cstdint>

namespace lull::wire {

using namespace std::chrono_literals;

bool IsGrpcContentType(std::string_view value) {
  value = value.substr(0, value.find(';'));
  return value == "application/grpc" || value == "application/grpc+proto";
}

std::string FormatTimeout(std::chrono::nanoseconds timeout) {
  constexpr int64_t kMostInEightDigits = 99'999'999;
  const int64_t ms = std::chrono::ceil<std::chrono::milliseconds>(std::max(timeout, 1ns)).count();
  if (ms <= kMostInEightDigits) return std::to_string(ms) + "m";
  const int64_t seconds = std::chrono::ceil<std::chrono::seconds>(timeout).count();
  return std::to_string(std::min(seconds, kMostInEightDigits)) + "S";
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
