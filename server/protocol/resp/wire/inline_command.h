#pragma once

#include <string_view>

#include "server/buffers/buffer_vector.h"

namespace lull::protocol::resp {

// Splits a line into words as Redis does, with its quotes and escapes. The words' bytes are written
// to `text`, which has room for the line. Returns false if the quotes do not balance.
[[nodiscard]] bool SplitInline(std::string_view line, char* text,
                               BufferVector<std::string_view>& words);

}  // namespace lull::protocol::resp
