// Logging in by SASL's PLAIN mechanism. The password is a token, and the user may be anything.

#include "server/access/access.h"
#include "server/protocol/memcache/binary/commands.h"
#include "server/protocol/memcache/binary/packet.h"

namespace lull::protocol::memcache::binary {
namespace {

constexpr std::string_view kPlain = "PLAIN";

// The message is whom to act as, the user and the password, with a NUL between each two.
std::string_view PasswordOf(std::string_view message) {
  for (int field = 0; field < 2; ++field) {
    const size_t end = message.find('\0');
    if (end == std::string_view::npos) return {};
    message.remove_prefix(end + 1);
  }
  return message;
}

Verdict Admit(const Request& request, std::string_view token, Responder& responder) {
  if (!responder.LogIn(token)) return Fail(request, Status::kAuthError, responder);
  return Succeed(request, {.value = std::string_view("Authenticated")}, responder);
}

Verdict RunSaslList(const Request& request, const store::View& /*view*/, Responder& responder) {
  return Succeed(request, {.value = kPlain}, responder);
}

Verdict RunPlain(const Request& request, const store::View& /*view*/, Responder& responder) {
  if (!request.data.empty()) return Admit(request, PasswordOf(request.data), responder);
  // A client may hold its message back until it is asked.
  return Succeed(request, {.status = Status::kAuthContinue}, responder);
}

// It shows no token, which is enough for a server that has none.
Verdict RunOtherMechanism(const Request& request, const store::View& /*view*/,
                          Responder& responder) {
  return Admit(request, "", responder);
}

}  // namespace

void ParseSaslList(Fields /*fields*/, Request& request) { request.read = RunSaslList; }

void ParseSaslAuth(Fields fields, Request& request) {
  if (request.data_size > kMaxStrangerRequest) return Refuse(request, Status::kAuthError);
  request.read = fields.key == kPlain ? RunPlain : RunOtherMechanism;
}

}  // namespace lull::protocol::memcache::binary
