// Logging in, and what is refused without the right token.

#include "server/protocol/memcache/commands.h"
#include "server/protocol/memcache/responder.h"

namespace lull::protocol::memcache {
namespace {

// As in memcached, the data of a set is "USER PASSWORD". Here the user may be anything.
Verdict LogIn(const Request& request, const store::View& /*view*/, Responder& responder) {
  const size_t blank = request.data.find(' ');
  if (blank == std::string_view::npos) return responder.Conclude(request, kUnauthenticated);
  const bool admitted = responder.LogIn(request.data.substr(blank + 1));
  return responder.Conclude(request, admitted ? "STORED" : "CLIENT_ERROR authentication failure");
}

}  // namespace

Sequel RestrictStranger(const Command& command, Sequel sequel, Request& request) {
  if (sequel == Sequel::kQuit) return sequel;
  request.noreply = false;  // as in memcached, or nobody would learn why nothing is stored
  if (command.name == "set" && !request.answered && request.data_size <= kMaxStrangerRequest) {
    request = {.read = LogIn, .data_size = request.data_size};
  } else {
    request.Answer(kUnauthenticated);
  }
  return sequel == Sequel::kData ? sequel : Sequel::kNothing;
}

Sequel RestrictReader(Sequel sequel, Request& request) {
  // An mg that asks for no lease is still offered that of a stale item. This one is not.
  const bool wants_lease = request.meta.has('N') || request.meta.has('R');
  if (request.read != nullptr && !wants_lease) request.write = nullptr;
  if (!request.changes_something()) return sequel;
  request.Answer("CLIENT_ERROR the token is read-only");
  return sequel == Sequel::kData ? sequel : Sequel::kNothing;
}

}  // namespace lull::protocol::memcache
