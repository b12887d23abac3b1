#pragma once

#include <string_view>

namespace lull {
inline namespace client_v1 {

// Throws std::invalid_argument, naming the fault, unless `address` is HOST:PORT or [IPV6]:PORT.
void CheckAddress(std::string_view address);

}  // namespace client_v1
}  // namespace lull
