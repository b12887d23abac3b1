#include "server/settings/settings.h"

#include <arpa/inet.h>

namespace lull {

bool IsLoopback(const std::string& address) {
  in6_addr parsed{};
  if (inet_pton(AF_INET6, address.c_str(), &parsed) != 1) return address.starts_with("127.");
  return IN6_IS_ADDR_LOOPBACK(&parsed) ||
         (IN6_IS_ADDR_V4MAPPED(&parsed) && parsed.s6_addr[12] == 127);
}

}  // namespace lull
