#include "server/protocol/grpc/http2/metadata.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdint>

#include "common/decimal.h"

namespace lull::protocol::grpc {

using namespace std::chrono_literals;

bool IsGrpcContentType(std::string_view value) {
  value = value.substr(0, value.find(';'));
  return value == "application/grpc" || value == "application/grpc+proto";
}

std::optional<std::chrono::nanoseconds> ParseTimeout(std::string_view value) {
  constexpr std::string_view kUnits = "HMSmun";
  constexpr std::array<std::chrono::nanoseconds, 6> kLengths = {1h, 1min, 1s, 1ms, 1us, 1ns};
  constexpr std::chrono::nanoseconds kLongest = 365 * 24h;

  if (value.size() < 2 || value.size() > 9) return std::nullopt;
  const size_t unit = kUnits.find(value.back());
  const auto count = ParseDecimal<uint32_t>(value.substr(0, value.size() - 1));
  if (unit == std::string_view::npos || !count) return std::nullopt;
  return std::min<int64_t>(*count, kLongest / kLengths[unit]) * kLengths[unit];
}

std::string PercentEncode(std::string_view message) {
  std::string encoded;
  for (size_t i = 0; i < message.size(); ++i) {
    const auto byte = static_cast<unsigned char>(message[i]);
    // HTTP/2 forbids a space at either end of a value.
    const bool inner_space = byte == ' ' && i > 0 && i + 1 < message.size();
    if (inner_space || (byte > ' ' && byte <= '~' && byte != '%')) {
      encoded += message[i];
    } else {
      encoded += fmt::format("%{:02X}", byte);
    }
  }
  return encoded;
}

}  // namespace lull::protocol::grpc
