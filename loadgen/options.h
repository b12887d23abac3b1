#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "loadgen/workload/samplers.h"
#include "loadgen/workload/trace_reader.h"
#include "loadgen/workload/workload.h"
#include "lull/options.h"

namespace lull::loadgen {

enum class Protocol : uint8_t { kGrpc, kRedis, kMemcache };
enum class GrpcMode : uint8_t { kUnary, kBatch, kPipeline };

struct Target {
  Protocol protocol = Protocol::kGrpc;
  std::string address{kDefaultAddress};  // or a list of nodes
  GrpcMode mode = GrpcMode::kPipeline;
  std::chrono::milliseconds timeout{5000};
  ClientOptions access{};  // its token, tls and hash_tag

  // Only the client library splits a request between nodes.
  bool takes_batches() const {
    return protocol == Protocol::kGrpc || address.find(',') == std::string::npos;
  }
};

struct Load {
  std::chrono::milliseconds duration{5000};  // of each round
  std::chrono::milliseconds warm_up{0};
  uint64_t max_requests = UINT64_MAX;
  size_t rounds = 1;
  size_t threads = 1;
  size_t connections = 1;
  size_t depth = 32;
  std::optional<double> rate{};  // requests a second in all; without it, the loop is closed
  Spacing spacing = Spacing::kPoisson;
  std::optional<std::chrono::microseconds> sweep_p99{};
};

struct Thresholds {
  std::optional<std::chrono::microseconds> max_p99{};
  std::optional<double> min_throughput{};
};

struct Options {
  std::vector<Target> targets;
  Load load;
  Workload workload;
  bool prefill = true;
  std::optional<std::string> values_path;  // of workload.value_file
  std::optional<std::string> trace;
  TraceFormat trace_format = TraceFormat::kDetect;
  Thresholds thresholds;
  std::optional<std::string> json_path;
  std::optional<std::string> html_path;
};

// Also reads the file of values, if any. Returns nullopt after printing the help or the version.
// Throws std::invalid_argument, which may quote the user's text unescaped.
std::optional<Options> ParseOptions(int argc, const char* const* argv);

const char* ToString(GrpcMode mode);
std::string UrlOf(const Target& target);

}  // namespace lull::loadgen
