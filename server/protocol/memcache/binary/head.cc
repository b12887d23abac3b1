// Checking a packet's shape and its sender's role, before any of its value is buffered.

#include <cstring>

#include "server/protocol/memcache/binary/commands.h"
#include "server/protocol/memcache/binary/packet.h"
#include "server/protocol/memcache/binary_protocol.h"

namespace lull::protocol::memcache::binary {
namespace {

bool Fits(const Command& command, size_t extras_size, size_t key_size, size_t value_size) {
  const bool extras_fit =
      extras_size == command.extras_size || (extras_size == 0 && command.Has(kExtrasOptional));
  const bool key_fits = command.Has(kName) || command.Has(kKey) == (key_size > 0);
  return extras_fit && key_fits && key_size <= kMaxKeySize &&
         (value_size == 0 || command.Has(kValue));
}

// As in memcached, this is the last reply: the client may have lost its place in the stream.
Head RefuseAndClose(Request& request, Status status) {
  Refuse(request, status);
  return {.size = sizeof(Header), .ending = Ending::kMalformedPacket};
}

Head RefuseAndSkip(Request& request, Status status, const Header& header) {
  Refuse(request, status);
  request.data_size = header.body_size.value();
  return {.size = sizeof(Header)};
}

}  // namespace

Head ParseHead(std::string_view input, Role role, Request& request) {
  if (!StartsRequest(input)) return {.size = 1, .ending = Ending::kMalformedPacket};
  if (input.size() < sizeof(Header)) return {};
  Header header;
  std::memcpy(&header, input.data(), sizeof(header));
  request.packet = {.opaque = header.opaque.value(), .opcode = header.opcode};

  const size_t key_size = header.key_size.value();
  const size_t fields_size = header.extras_size + key_size;
  if (fields_size > header.body_size.value())
    return RefuseAndClose(request, Status::kUnknownCommand);
  const size_t value_size = header.body_size.value() - fields_size;
  const Command* const command = FindCommand(header.opcode);
  if (role == Role::kStranger && (command == nullptr || !command->Has(kForStrangers))) {
    return RefuseAndSkip(request, Status::kAuthError, header);
  }
  if (command == nullptr) return RefuseAndSkip(request, Status::kUnknownCommand, header);
  if (!Fits(*command, header.extras_size, key_size, value_size)) {
    return RefuseAndClose(request, Status::kInvalid);
  }
  if (input.size() < sizeof(Header) + fields_size) return {};

  const Fields fields{.extras = input.substr(sizeof(Header), header.extras_size),
                      .key = input.substr(sizeof(Header) + header.extras_size, key_size)};
  if (command->Has(kKey)) request.key.bytes = fields.key;
  request.cas = header.cas.value();
  request.data_size = value_size;
  request.mode = command->mode;
  request.packet.quiet = command->Has(kQuiet);
  request.packet.returns_key = command->Has(kReturnsKey);
  command->parse(fields, request);
  if (role == Role::kReader && request.changes_something()) {
    Refuse(request, Status::kAuthError, "The token is read-only.");
  }
  return {.size = sizeof(Header) + fields_size,
          .ends_window = command->Has(kEndsWindow),
          .ending = command->Has(kCloses) ? Ending::kQuit : Ending::kNone};
}

}  // namespace lull::protocol::memcache::binary
