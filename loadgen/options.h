#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

namespace lull::loadgen {

enum class GrpcMode : uint8_t { kUnary, kBatch, kPipeline };

// The server under load, and how to speak to it.
struct Target {
  std::string address = "127.0.0.1:50051";
  GrpcMode mode = GrpcMode::kPipeline;
  std::chrono::milliseconds timeout{5000};
};

// What the requests ask for.
struct Workload {
  uint64_t keys = 100'000;
  size_t value_size = 100;
  double read_share = 0.95;
  size_t keys_per_request = 1;
  uint64_t seed = 1;
};

// How many requests are in flight, and for how long.
struct Load {
  size_t threads = 1;
  size_t connections = 1;  // in all, dealt among the threads
  size_t depth = 32;       // requests in flight on each connection
  std::chrono::milliseconds duration{5000};
  uint64_t max_requests = UINT64_MAX;
};

struct Options {
  Target target;
  Workload workload;
  Load load;
  bool prefill = true;
};

// Gives nullopt once --help or --version has been answered. Throws std::invalid_argument on a bad
// command line.
std::optional<Options> ParseOptions(int argc, const char* const* argv);

// The name that --mode takes.
std::string ToString(GrpcMode mode);

}  // namespace lull::loadgen
