#pragma once

#include <memory>

#include "client/transport/transport.h"

namespace lull {
inline namespace client_v1 {

// gRPC on nghttp2 and the client's own sockets. Throws std::invalid_argument if the credentials are
// unusable, and std::system_error if there are no descriptors left.
std::unique_ptr<Transport> MakeDirectTransport(const TransportOptions& options);

}  // namespace client_v1
}  // namespace lull
