#pragma once

#include <fmt/format.h>

#include "server/log/setup.h"

// Any thread may log. Only log.cc includes spdlog, whose calls would compile all of fmt's
// formatting into each file that makes one.

namespace lull {

void Log(LogLevel level, fmt::string_view format, fmt::format_args arguments);

template <class... Arguments>
void LogDebug(fmt::format_string<const Arguments&...> format, const Arguments&... arguments) {
  Log(LogLevel::kDebug, format, fmt::make_format_args(arguments...));
}

template <class... Arguments>
void LogInfo(fmt::format_string<const Arguments&...> format, const Arguments&... arguments) {
  Log(LogLevel::kInfo, format, fmt::make_format_args(arguments...));
}

template <class... Arguments>
void LogWarning(fmt::format_string<const Arguments&...> format, const Arguments&... arguments) {
  Log(LogLevel::kWarning, format, fmt::make_format_args(arguments...));
}

template <class... Arguments>
void LogError(fmt::format_string<const Arguments&...> format, const Arguments&... arguments) {
  Log(LogLevel::kError, format, fmt::make_format_args(arguments...));
}

}  // namespace lull
