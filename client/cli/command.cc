#include "client/cli/command.h"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "common/printable.h"

namespace lull::cli {
namespace {

// What the user can do about it, in this program's terms.
std::string HintFor(const Error& error) {
  if (error.code == ErrorCode::kUnauthenticated)
    return "; set LULL_TOKEN, or give --auth-token-file";
  // What the two transports say when a server turns down their handshake.
  constexpr auto kSigns = std::to_array<std::string_view>(
      {"closed", "Endpoint read failed", "reset by peer", "Broken pipe", "HTTP/2", "alert"});
  const auto says = [&](std::string_view words) { return error.message.find(words) != words.npos; };
  const bool cut_off = says("failed to connect") && std::ranges::any_of(kSigns, says);
  return cut_off ? "; the server may be full, or need --tls or a client certificate" : "";
}

}  // namespace

void Command::Fail(const Error& error) const {
  // Among several, the error itself names the node.
  const bool one_node = server.find(',') == std::string::npos;
  throw std::runtime_error((one_node ? Printable(server) + ": " : "") + ToString(error) +
                           HintFor(error));
}

}  // namespace lull::cli
