#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace lull::protocol {

enum class Protocol : uint8_t { kGrpc, kResp, kMemcache };

// As in the log and the metrics.
constexpr std::string_view ProtocolName(Protocol protocol) {
  constexpr std::array<std::string_view, 3> kNames = {"grpc", "resp", "memcache"};
  return kNames[static_cast<size_t>(protocol)];
}

}  // namespace lull::protocol
