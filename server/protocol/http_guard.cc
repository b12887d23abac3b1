#include "server/protocol/http_guard.h"

#include <strings.h>

#include <algorithm>
#include <array>

namespace lull::protocol {

bool LooksLikeHttp(std::string_view line) {
  constexpr std::string_view kHost = "host:";
  if (line.size() >= kHost.size() && strncasecmp(line.data(), kHost.data(), kHost.size()) == 0) {
    return true;
  }
  // Only with a method in capitals, since "get a HTTP/1.1" is a fair request for two keys.
  constexpr auto kMethods = std::to_array<std::string_view>(
      {"GET", "POST", "PUT", "HEAD", "DELETE", "OPTIONS", "PATCH", "CONNECT", "TRACE", "PRI"});
  const std::string_view method = line.substr(0, line.find(' '));
  if (method == "POST") return true;
  const size_t last_space = line.rfind(' ');
  return last_space != std::string_view::npos && last_space > method.size() &&
         line.substr(last_space + 1).starts_with("HTTP/") &&
         std::ranges::find(kMethods, method) != kMethods.end();
}

}  // namespace lull::protocol
