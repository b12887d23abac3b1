#include "server/net/address.h"

#include <netdb.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <algorithm>
#include <array>

#include "common/printable.h"

namespace lull::net {
namespace {

// `find` is getsockname or getpeername. The result is one word.
std::string NameOfEnd(int socket, int (*find)(int, sockaddr*, socklen_t*)) {
  sockaddr_storage storage{};
  auto* const address = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof storage;
  if (find(socket, address, &size) != 0) return "";
  if (storage.ss_family == AF_UNIX) {
    getsockname(socket, address, &(size = sizeof storage));
    std::string path = Printable(reinterpret_cast<sockaddr_un*>(address)->sun_path);
    std::ranges::replace(path, ' ', '_');
    return path + ":0";
  }
  std::array<char, NI_MAXHOST> host{};
  std::array<char, NI_MAXSERV> port{};
  if (getnameinfo(address, size, host.data(), host.size(), port.data(), port.size(),
                  NI_NUMERICHOST | NI_NUMERICSERV) != 0) {
    return "";
  }
  return FormatAddress(host.data(), std::stoi(port.data()));
}

}  // namespace

std::string FormatAddress(const std::string& host, uint16_t port) {
  return (host.find(':') == std::string::npos ? host : "[" + host + "]") + ":" +
         std::to_string(port);
}

protocol::Endpoints EndpointsOf(int socket) {
  return {NameOfEnd(socket, getsockname), NameOfEnd(socket, getpeername)};
}

}  // namespace lull::net
