#pragma once

#include <memory>

#include "client/transport/transport.h"

namespace lull {
inline namespace client_v1 {

// Throws std::invalid_argument if the kind is not to be had, and otherwise as that kind does.
std::unique_ptr<Transport> MakeTransport(const TransportOptions& options);

}  // namespace client_v1
}  // namespace lull
