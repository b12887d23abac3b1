#pragma once

#include <cstdint>
#include <string>

#include "server/protocol/session.h"

namespace lull::net {

// As "127.0.0.1:80" or "[::1]:80".
std::string FormatAddress(const std::string& host, uint16_t port);

// An end that the kernel does not know is empty.
protocol::Endpoints EndpointsOf(int socket);

}  // namespace lull::net
