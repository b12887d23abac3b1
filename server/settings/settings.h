#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

namespace lull {

enum class GrpcEngine : uint8_t { kAsio, kGrpcpp };

enum class LogLevel : uint8_t { kDebug, kInfo, kWarning, kError };

// Everything that an operator can set, validated and with every default worked out.
struct Settings {
  std::string bind = "127.0.0.1";  // a numeric IPv4 or IPv6 address
  uint16_t grpc_port = 50051;      // 0 picks a free port
  std::optional<uint16_t> resp_port;
  std::optional<uint16_t> memcache_port;
  GrpcEngine grpc_engine = GrpcEngine::kAsio;
  unsigned workers = 1;
  size_t memory = 0;
  size_t buffer_memory = 0;
  size_t max_value_size = 0;
  std::chrono::milliseconds drain_timeout{5000};
  LogLevel log_level = LogLevel::kInfo;
};

}  // namespace lull
