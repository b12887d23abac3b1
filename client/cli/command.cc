#include "client/cli/command.h"

#include <stdexcept>

#include "common/printable.h"

namespace lull::cli {
namespace {

// What the user can do about it, in this program's terms.
std::string HintFor(const Error& error) {
  if (error.code == ErrorCode::kUnauthenticated)
    return "; set LULL_TOKEN, or give --auth-token-file";
  // This is all that gRPC says when a server turns down its handshake.
  const auto says = [&](std::string_view words) { return error.message.find(words) != words.npos; };
  const bool cut_off =
      says("failed to connect") && (says("Socket closed") || says("Endpoint read failed"));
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
