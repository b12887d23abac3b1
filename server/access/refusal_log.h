#pragma once

#include <atomic>
#include <cstdint>
#include <string_view>

#include "common/instant.h"

namespace lull {

// Logs one kind of refusal, at most once a minute, since such clients tend to retry without a
// pause. Thread-safe.
class RefusalLog {
 public:
  // `event` is a literal.
  constexpr explicit RefusalLog(std::string_view event) : event_(event) {}

  // `detail` must not hold a client's bytes.
  void Note(std::string_view detail = {});
  uint64_t count() const { return count_; }

 private:
  const std::string_view event_;
  std::atomic<uint64_t> count_ = 0;
  std::atomic<Instant> next_line_at_{Instant::min()};
};

}  // namespace lull
