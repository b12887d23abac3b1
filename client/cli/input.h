#pragma once

#include <string>

#include "common/units.h"

namespace lull::cli {

// Stops an endless input, such as a device, from filling memory.
inline constexpr size_t kMaxValueBytes = kGiB;

// Reads a whole file, or standard input for "-". Throws std::invalid_argument if it cannot, or if
// standard input is a terminal, where a forgotten argument would otherwise look like a hang.
std::string ReadValue(const std::string& path);

}  // namespace lull::cli
