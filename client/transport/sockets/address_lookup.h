#pragma once

#include <sys/socket.h>

#include <string>
#include <vector>

#include "client/fleet/address.h"

namespace lull {
inline namespace client_v1 {

struct SocketAddress {
  sockaddr_storage storage{};
  socklen_t size = 0;
};

struct FoundAddresses {
  // IPv4 first, since a server on "localhost" often listens only there.
  std::vector<SocketAddress> list{};
  std::string fault{};  // why there are none
};

// Whether LookUp() would ask the system's resolver, and so may block.
bool HasHostName(const NodeAddress& node);
FoundAddresses LookUp(const NodeAddress& node);

}  // namespace client_v1
}  // namespace lull
