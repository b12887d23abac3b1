#include "client/transport/sockets/address_lookup.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <sys/un.h>

#include <algorithm>
#include <cstring>
#include <memory>

namespace lull {
inline namespace client_v1 {
namespace {

SocketAddress CopyAddress(const void* address, socklen_t size) {
  SocketAddress copy{.size = size};
  std::memcpy(&copy.storage, address, size);
  return copy;
}

}  // namespace

bool HasHostName(const NodeAddress& node) {
  in6_addr parsed{};
  return node.socket_path.empty() && inet_pton(AF_INET, node.host.c_str(), &parsed) != 1 &&
         inet_pton(AF_INET6, node.host.c_str(), &parsed) != 1;
}

FoundAddresses LookUp(const NodeAddress& node) {
  if (!node.socket_path.empty()) {
    sockaddr_un local{AF_UNIX, {}};
    node.socket_path.copy(local.sun_path, sizeof local.sun_path - 1);
    return {{CopyAddress(&local, sizeof local)}};
  }
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* list = nullptr;
  if (const int error = getaddrinfo(node.host.c_str(), node.port.c_str(), &hints, &list)) {
    return {.fault = gai_strerror(error)};
  }
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(list, freeaddrinfo);
  FoundAddresses found;
  for (const addrinfo* each = list; each != nullptr; each = each->ai_next) {
    found.list.push_back(CopyAddress(each->ai_addr, each->ai_addrlen));
  }
  std::ranges::stable_partition(
      found.list, [](const SocketAddress& each) { return each.storage.ss_family == AF_INET; });
  return found;
}

}  // namespace client_v1
}  // namespace lull
