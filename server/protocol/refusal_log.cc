#include "server/protocol/refusal_log.h"

#include <spdlog/spdlog.h>

#include <chrono>

namespace lull::protocol {

void RefusalLog::Note() {
  const uint64_t count = ++count_;
  const Instant now = std::chrono::steady_clock::now();
  Instant due = next_line_at_.load();
  if (now >= due && next_line_at_.compare_exchange_strong(due, now + std::chrono::minutes(1))) {
    spdlog::warn("{}: closed a connection that {} ({} so far)", port_, cause_, count);
  }
}

}  // namespace lull::protocol
