#pragma once

#include <cstdint>

namespace lull {

enum class LogLevel : uint8_t { kDebug, kInfo, kWarning, kError };
enum class LogFormat : uint8_t { kText, kJson };

// Sends the log to standard error, a line for each event.
void StartLogging(LogFormat format);
void SetLogLevel(LogLevel level);

}  // namespace lull
