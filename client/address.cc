#include "client/address.h"

#include <arpa/inet.h>

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <stdexcept>
#include <string>

#include "common/printable.h"

namespace lull {
inline namespace client_v1 {
namespace {

constexpr size_t kMaxHostBytes = 255;

bool IsNameCharacter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '.' ||
         c == '-' || c == '_';
}

bool IsHost(std::string_view host) {
  if (host.starts_with('[') && host.ends_with(']')) {
    in6_addr parsed{};
    return inet_pton(AF_INET6, std::string(host.substr(1, host.size() - 2)).c_str(), &parsed) == 1;
  }
  return !host.empty() && host.size() <= kMaxHostBytes &&
         std::all_of(host.begin(), host.end(), IsNameCharacter);
}

bool IsPort(std::string_view text) {
  uint16_t port = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), port);
  return error == std::errc() && end == text.end() && port != 0;
}

}  // namespace

void CheckAddress(std::string_view address) {
  const auto reject = [address](const char* fault) {
    throw std::invalid_argument("address '" + Printable(address, kMaxHostBytes) + "' " + fault);
  };
  const size_t colon = address.rfind(':');
  if (colon == std::string_view::npos || !IsHost(address.substr(0, colon))) {
    reject("is not HOST:PORT or [IPV6]:PORT");
  }
  if (!IsPort(address.substr(colon + 1))) reject("needs a port from 1 to 65535");
}

}  // namespace client_v1
}  // namespace lull
