#pragma once

#include <chrono>
#include <cstdint>

namespace lull::bench {

// How long and how large the cases are.
struct Scale {
  std::chrono::milliseconds window{200};
  uint64_t key_divisor = 1;

  uint64_t MillionKeys(uint64_t millions) const { return millions * 1'000'000 / key_divisor; }
};

// Set before any case runs.
inline Scale scale;

}  // namespace lull::bench
