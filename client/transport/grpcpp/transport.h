#pragma once

#include <memory>

#include "client/transport/transport.h"

namespace lull {
inline namespace client_v1 {

// gRPC on the gRPC library: the reference for the direct transport, and its fallback.
std::unique_ptr<Transport> MakeLibraryTransport(const TransportOptions& options);

}  // namespace client_v1
}  // namespace lull
