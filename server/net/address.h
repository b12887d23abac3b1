#pragma once

#include <cstdint>
#include <string>

// Defined with the Listener, and declared apart to keep Asio out of the grpcpp engine.

namespace lull::net {

// "127.0.0.1:80" or "[::1]:80".
std::string FormatAddress(const std::string& host, uint16_t port);

// Throws as a Listener would.
void CheckCanListen(const std::string& name, const std::string& host, uint16_t port);

}  // namespace lull::net
