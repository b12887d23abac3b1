#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "common/instant.h"

namespace lull::script {

// Passes scripts' messages to the log, escaped, and at most ten a second at each level.
class ScriptLog {
 public:
  // Redis's, with its numbers.
  enum class Level : uint8_t { kDebug, kVerbose, kNotice, kWarning };

  static constexpr size_t kMaxMessageSize = 1024;

  void Write(Level level, std::string_view message) noexcept;

 private:
  struct Allowance {
    Instant renewed_at = Instant::min();
    int lines = 0;
    uint64_t dropped = 0;
  };

  std::array<Allowance, 4> allowances_;
};

}  // namespace lull::script
