#include "server/script/run/script_log.h"

#include <chrono>
#include <string>
#include <utility>

#include "common/printable.h"
#include "server/log/log.h"

namespace lull::script {

void ScriptLog::Write(Level level, std::string_view message) noexcept {
  constexpr int kLinesPerSecond = 10;
  Allowance& allowance = allowances_[static_cast<size_t>(level)];
  const Instant now = std::chrono::steady_clock::now();
  if (now >= allowance.renewed_at + std::chrono::seconds(1)) {
    allowance.renewed_at = now;
    allowance.lines = kLinesPerSecond;
  }
  if (allowance.lines == 0) {
    ++allowance.dropped;
    return;
  }
  --allowance.lines;

  std::string line = "script";
  if (const uint64_t dropped = std::exchange(allowance.dropped, 0); dropped > 0) {
    line += " (after " + std::to_string(dropped) + " dropped lines)";
  }
  line += ": " + Printable(message, kMaxMessageSize);
  if (level == Level::kWarning) return LogWarning("{}", line);
  level == Level::kNotice ? LogInfo("{}", line) : LogDebug("{}", line);
}

}  // namespace lull::script
