#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace lull::loadgen {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

struct Failure {
  std::string message;  // safe to print
  bool timed_out = false;
};

// One request in terms that fit any protocol, and then its outcome. A loop reuses these objects.
struct Request {
  enum class Kind : uint8_t { kRead, kWrite, kDelete };

  struct Item {
    std::string key;
    std::string value;     // to write, or as read
    bool found = false;    // by a read
    size_t fill_size = 0;  // to write after a miss; 0 leaves it to the workload
  };

  // Set by a Source.
  Kind kind = Kind::kRead;
  std::vector<Item> items;      // only one in a delete
  std::chrono::seconds ttl{0};  // of what is written; 0 for no expiry

  // Set by the loop.
  size_t connection = 0;
  Clock::time_point due;  // latency counts from here
  Clock::time_point sent;

  // Set by a Driver, along with the items of a read.
  Clock::time_point ended;
  std::optional<Failure> failure;
};

}  // namespace lull::loadgen
