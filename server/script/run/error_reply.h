#pragma once

#include <initializer_list>
#include <string_view>

#include "server/buffers/buffer.h"

namespace lull::script {

inline constexpr std::string_view kShortOfMemory = "OOM buffer-memory is short";

constexpr bool IsLineEnd(char c) { return c == '\r' || c == '\n'; }

// Appends a RESP error, whatever the budget says. The parts may hold any bytes: line ends become
// spaces, and a long part is cut short.
void AppendError(Buffer& output, std::initializer_list<std::string_view> parts);

}  // namespace lull::script
