#pragma once

#include <optional>
#include <string_view>

#include "server/buffers/buffer.h"
#include "server/script/run/script.h"

namespace lull::script {

// Reads a first line such as "#!lua flags=no-writes", if there is one. If it is wrong, appends
// Redis's error to `output` and returns nothing.
std::optional<Shebang> ParseShebang(std::string_view source, Buffer& output);

}  // namespace lull::script
