#pragma once

#include <stdexcept>

#include "client/fleet/address.h"
#include "lull/options.h"

namespace lull {
inline namespace client_v1 {

// What holds for any TLS library. Throws std::invalid_argument.
inline void CheckTlsOptions(const NodeAddress& address, const TlsOptions& tls) {
  if (!address.socket_path.empty()) throw std::invalid_argument("a Unix socket has no TLS");
  if (tls.cert_file.empty() != tls.key_file.empty()) {
    throw std::invalid_argument("a client certificate and its key go together");
  }
}

}  // namespace client_v1
}  // namespace lull
