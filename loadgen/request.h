#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace lull::loadgen {

using Clock = std::chrono::steady_clock;

// One request in terms that fit any protocol, and then its outcome. A loop reuses these objects.
struct Request {
  enum class Kind : uint8_t { kRead, kWrite };

  struct Item {
    std::string key;
    std::string value;   // to write, or as read
    bool found = false;  // by a read
  };

  // Set by a Source.
  Kind kind = Kind::kRead;
  std::vector<Item> items;

  // Set by the loop.
  size_t connection = 0;
  Clock::time_point began;

  // Set by a Driver, along with the items of a read.
  Clock::time_point ended;
  std::optional<std::string> error;  // safe to print
};

}  // namespace lull::loadgen
