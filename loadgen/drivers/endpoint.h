#pragma once

#include <optional>
#include <stdexcept>
#include <string>

#include "client/transport/sockets/link.h"
#include "lull/options.h"

namespace lull::loadgen {

// How to reach one server.
struct Endpoint {
  // Throws std::runtime_error if the host has no address, and std::invalid_argument on a bad file.
  Endpoint(const NodeAddress& node, const ClientOptions& access)
      : host(node.host), token(access.token) {
    const FoundAddresses found = LookUp(node);
    if (found.list.empty()) {
      throw std::runtime_error("cannot reach " + node.label + ": " + found.fault);
    }
    address = found.list.front();
    const Credentials credentials(access);
    credentials.CheckFor(node);
    if (credentials.tls) tls.emplace(*credentials.tls, TlsContext::Payload::kText);
  }

  std::string host;
  std::string token;
  SocketAddress address;
  std::optional<TlsContext> tls;
};

}  // namespace lull::loadgen
