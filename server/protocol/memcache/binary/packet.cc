#include "server/protocol/memcache/binary/packet.h"

#include "common/decimal.h"

namespace lull::protocol::memcache::binary {
namespace {

constexpr uint8_t kResponseMagic = 0x81;

std::string_view MessageOf(Status status) {
  switch (status) {
    case Status::kNotFound:
      return "Not found";
    case Status::kExists:
      return "Data exists for key.";
    case Status::kTooLarge:
      return "Too large.";
    case Status::kInvalid:
      return "Invalid arguments";
    case Status::kNotStored:
      return "Not stored.";
    case Status::kNotANumber:
      return "Non-numeric server-side value for incr or decr";
    case Status::kAuthError:
      return "Auth failure.";
    case Status::kUnknownCommand:
      return "Unknown command";
    case Status::kOutOfMemory:
      return "Out of memory allocating item";
    case Status::kSuccess:
    case Status::kAuthContinue:
      break;
  }
  return {};
}

Verdict SendRefusal(const Request& request, const store::View& /*view*/, Responder& responder) {
  if (Status{request.packet.refusal} == Status::kUnknownCommand) {
    responder.NoteUnsupported({.word = Decimal(unsigned{request.packet.opcode}).view(),
                               .kind = UnsupportedCommands::Kind::kKnown,
                               .parent = "opcode"});
  }
  Respond(request, {.status = Status{request.packet.refusal}, .value = request.data}, responder);
  return Verdict::kDone;
}

}  // namespace

void Respond(const Request& request, const Response& response, Responder& responder) {
  Header header{};
  header.magic = kResponseMagic;
  header.opcode = request.packet.opcode;
  header.key_size = response.key.size();
  header.extras_size = response.extras.size();
  header.status = static_cast<uint16_t>(response.status);
  header.body_size = response.extras.size() + response.key.size() + response.value.size();
  header.opaque = request.packet.opaque;
  header.cas = response.cas;
  responder.Send(std::string_view(reinterpret_cast<const char*>(&header), sizeof(header)),
                 response.extras, response.key);
  responder.SendBareValue(response.value);
}

Verdict Succeed(const Request& request, const Response& response, Responder& responder) {
  if (!request.packet.quiet) Respond(request, response, responder);
  return Verdict::kDone;
}

Verdict Fail(const Request& request, Status status, Responder& responder) {
  Respond(request, {.status = status, .value = MessageOf(status)}, responder);
  return Verdict::kDone;
}

void Refuse(Request& request, Status status) { Refuse(request, status, MessageOf(status)); }

void Refuse(Request& request, Status status, std::string_view message) {
  request.packet.refusal = static_cast<uint8_t>(status);
  request.AnswerWith(SendRefusal, message);
}

}  // namespace lull::protocol::memcache::binary
