#pragma once

#include <atomic>
#include <cstdint>
#include <string_view>

#include "server/protocol/buffer_budget.h"

namespace lull::protocol {

// Logs one cause for closing connections, at most once a minute, since such clients tend to retry
// without a pause. Thread-safe.
class RefusalLog {
 public:
  // Both are literals. The cause completes "closed a connection that".
  constexpr RefusalLog(std::string_view port, std::string_view cause)
      : port_(port), cause_(cause) {}

  void Note();

 private:
  const std::string_view port_;
  const std::string_view cause_;
  std::atomic<uint64_t> count_ = 0;
  std::atomic<Instant> next_line_at_{Instant::min()};
};

}  // namespace lull::protocol
