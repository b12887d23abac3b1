#pragma once

#include <string_view>

namespace lull::protocol {

// Whether a line, without its line end, is an HTTP request line or Host header. A web page can make
// a browser post to any port, so a text protocol that meets one must close before the body runs.
bool LooksLikeHttp(std::string_view line);

}  // namespace lull::protocol
