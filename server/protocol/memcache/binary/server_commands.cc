// noop, quit, version and stat.

#include <optional>

#include "server/protocol/memcache/binary/commands.h"
#include "server/protocol/memcache/binary/packet.h"

namespace lull::protocol::memcache::binary {
namespace {

Verdict RunNoOp(const Request& request, const store::View& /*view*/, Responder& responder) {
  return Succeed(request, {}, responder);
}

Verdict RunVersion(const Request& request, const store::View& /*view*/, Responder& responder) {
  return Succeed(request, {.value = ProtocolVersion()}, responder);
}

// Request::data names the section. Each figure has a packet, and an empty one comes last.
Verdict RunStat(const Request& request, const store::View& /*view*/, Responder& responder) {
  const std::optional<Figures> figures =
      responder.statistics().Report(request.data, responder.vantage());
  if (!figures) return Fail(request, Status::kNotFound, responder);
  size_t size = 0;
  for (const auto& [name, value] : *figures) size += sizeof(Header) + name.size() + value.size();
  if (!responder.Reserve(size)) return Verdict::kPaused;
  for (const auto& [name, value] : *figures) {
    Respond(request, {.key = name, .value = store::Value(value)}, responder);
  }
  return Succeed(request, {}, responder);
}

Verdict RunStatReset(const Request& request, const store::View& /*view*/, Responder& responder) {
  responder.statistics().Reset(responder.vantage());
  return Succeed(request, {}, responder);
}

}  // namespace

void ParseNoOp(Fields /*fields*/, Request& request) { request.read = RunNoOp; }

void ParseVersion(Fields /*fields*/, Request& request) { request.read = RunVersion; }

void ParseStat(Fields fields, Request& request) {
  request.data = fields.key;
  request.resets_statistics = fields.key == "reset";
  request.read = request.resets_statistics ? RunStatReset : RunStat;
}

}  // namespace lull::protocol::memcache::binary
