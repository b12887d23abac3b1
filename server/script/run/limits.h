#pragma once

#include <algorithm>
#include <cstddef>

namespace lull::script {

// Of tables in a reply. It is cjson's default too.
inline constexpr int kMaxNesting = 1000;
// Of the captures and repetitions that a pattern has under way.
inline constexpr int kMaxPatternDepth = 1000;
inline constexpr size_t kMaxErrorSize = 64 << 10;

// The limits that follow buffer-memory.
struct Limits {
  // cjson sizes its buffer in an int, at six bytes for each of a string's, and rounds up by
  // doubling. With more than this, that could overflow (CVE-2022-24834).
  static constexpr size_t kMaxHeapSize = 128 << 20;

  static constexpr Limits For(size_t buffer_memory) {
    const size_t cache_size = std::min<size_t>(buffer_memory / 8, 32 << 20);
    return {.heap_size = std::min(buffer_memory / 2, kMaxHeapSize),
            .script_size = std::min<size_t>(cache_size / 2, 4 << 20),
            .cache_size = cache_size,
            .cache_count = 10'000};
  }

  size_t heap_size;
  size_t script_size;  // far below where the lexer's counts overflow (CVE-2025-46819)
  size_t cache_size;
  size_t cache_count;
};

}  // namespace lull::script
