#pragma once

#include "server/settings/settings.h"

namespace lull {

// Sends spdlog's default logger to standard error, a line for each event.
void StartLogging(LogFormat format);
void SetLogLevel(LogLevel level);

}  // namespace lull
