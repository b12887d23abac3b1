#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace lull {

// Makes arbitrary bytes safe for a log, a message or a terminal. Printable ASCII stays, a backslash
// is doubled and any other byte becomes \xNN. Input beyond `max_bytes` is replaced by "...".
std::string Printable(std::string_view bytes, size_t max_bytes = std::string_view::npos);

}  // namespace lull
