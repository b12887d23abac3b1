#include "server/access/refusal_log.h"

#include <chrono>

#include "server/log/log.h"

namespace lull {

void RefusalLog::Note(std::string_view detail) {
  const uint64_t count = ++count_;
  const Instant now = std::chrono::steady_clock::now();
  Instant due = next_line_at_.load();
  if (now >= due && next_line_at_.compare_exchange_strong(due, now + std::chrono::minutes(1))) {
    LogWarning("{}{}{} ({} so far)", event_, detail.empty() ? "" : ": ", detail, count);
  }
}

}  // namespace lull
