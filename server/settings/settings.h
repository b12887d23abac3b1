#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "server/log/setup.h"

namespace lull {

enum class GrpcEngine : uint8_t { kAsio, kGrpcpp };

enum class IoUring : uint8_t { kAuto, kOff };

enum class Evictable : uint8_t { kAll, kExpiring, kNone };

enum class Compression : uint8_t { kAuto, kOff };
enum class Scripts : uint8_t { kOn, kOff };

// Where the tokens of one kind come from: at most one of these.
struct TokenSource {
  std::string file{};
  std::string text{};  // a secret

  bool empty() const { return file.empty() && text.empty(); }
};

// Everything that an operator can set, validated and with every default worked out. An empty path
// means none.
struct Settings {
  std::string bind = "127.0.0.1";             // a numeric IPv4 or IPv6 address
  std::optional<uint16_t> grpc_port = 50051;  // 0 picks a free port
  std::optional<uint16_t> resp_port;
  std::optional<uint16_t> memcache_port;
  std::string grpc_socket;
  std::string resp_socket;
  std::string memcache_socket;
  std::string admin_bind;
  std::optional<uint16_t> admin_port;
  bool admin_tls = false;

  std::string tls_cert_file;
  std::string tls_key_file;
  std::string tls_client_ca_file;
  TokenSource auth_token;
  TokenSource read_only_token;
  bool allow_unauthenticated = false;
  unsigned max_connections = 65536;
  std::chrono::milliseconds handshake_timeout{10'000};
  std::chrono::milliseconds idle_timeout{0};  // 0 for none
  std::chrono::seconds tcp_keepalive{300};    // likewise

  GrpcEngine grpc_engine = GrpcEngine::kAsio;
  IoUring io_uring = IoUring::kAuto;
  unsigned workers = 1;
  std::vector<unsigned> worker_cpus;
  std::vector<unsigned> writer_cpu;  // at most one
  size_t memory = 0;
  Evictable evict = Evictable::kAll;
  Compression compression = Compression::kAuto;
  size_t buffer_memory = 0;
  size_t max_value_size = 0;

  Scripts scripts = Scripts::kOn;
  std::chrono::milliseconds script_timeout{5000};

  std::string snapshot;
  std::string restore;
  std::chrono::milliseconds drain_timeout{5000};
  LogLevel log_level = LogLevel::kInfo;
  LogFormat log_format = LogFormat::kText;

  std::string config_file;  // where some of these came from

  bool has_data_port() const { return grpc_port || resp_port || memcache_port; }
  bool has_tokens() const { return !auth_token.empty() || !read_only_token.empty(); }
};

// Whether only this machine can reach a numeric address.
bool IsLoopback(const std::string& address);

}  // namespace lull
