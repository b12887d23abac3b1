#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace lull {
inline namespace client_v1 {

struct NodeAddress {
  // As in a URL.
  std::string HostAndPort() const {
    return (host.find(':') != std::string::npos ? "[" + host + "]" : host) + ":" + port;
  }

  // Either these two, with no brackets around an IPv6 address,
  std::string host{};
  std::string port{};
  // or this.
  std::string socket_path{};

  uint32_t weight = 1;
  std::string name{};   // what decides its share of the keys
  std::string label{};  // for people: a name that was given, or else the address
};

// Reads "HOST:PORT[:WEIGHT][ NAME]" or "unix:PATH", or several with commas between. Throws
// std::invalid_argument, naming the fault.
std::vector<NodeAddress> ParseNodes(std::string_view list);

}  // namespace client_v1
}  // namespace lull
