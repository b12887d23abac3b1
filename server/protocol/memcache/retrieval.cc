// get, gets, gat, gats and touch.

#include <optional>

#include "common/decimal.h"
#include "server/protocol/memcache/commands.h"
#include "server/protocol/memcache/operations.h"
#include "server/protocol/memcache/responder.h"

namespace lull::protocol::memcache {
namespace {

// Flattened, so that its constant pieces are copied without a call.
[[gnu::flatten]] bool SendItem(const Request& request, const std::optional<store::Entry>& entry,
                               Responder& responder) {
  if (entry) {
    const store::Value value = entry->value();
    if (!responder.Reserve(value.size())) return false;
    responder.Send("VALUE ", request.key.bytes, " ", Decimal(entry->flags()).view(), " ",
                   Decimal(value.size()).view());
    if (request.with_cas) responder.Send(" ", Decimal(entry->version()).view());
    responder.Send(kLineEnd);
    responder.SendValue(value);
  }
  if (request.last_key) responder.Send("END\r\n");
  return true;
}

Verdict RefuseTouch(const Request& request, Responder& responder) {
  return responder.Conclude(request, kOutOfMemory);
}

Verdict Touch(const Request& request, store::Writer& writer, Responder& responder) {
  if (!PrepareToTouch(request, writer)) return RefuseTouch(request, responder);
  const bool found = TouchItem(request, writer, responder.counts());
  return responder.Conclude(request, found ? "TOUCHED" : "NOT_FOUND");
}

}  // namespace

Sequel ParseGet(Arguments arguments, Request& request) {
  request.read = Get<SendItem>;
  request.key.bytes = arguments.front();
  return Sequel::kKeys;
}

Sequel ParseGets(Arguments arguments, Request& request) {
  request.with_cas = true;
  return ParseGet(arguments, request);
}

Sequel ParseGat(Arguments arguments, Request& request) {
  if (!Assign(request.exptime, ParseSigned(arguments[0]))) return Answer(request, kBadExptime);
  if (arguments.size() == 1) return Answer(request, "END");
  request.write = GetAndTouch<SendItem, RefuseTouch>;
  request.key.bytes = arguments[1];
  return Sequel::kKeys;
}

Sequel ParseGats(Arguments arguments, Request& request) {
  request.with_cas = true;
  return ParseGat(arguments, request);
}

Sequel ParseTouch(Arguments arguments, Request& request) {
  if (!TakeKeyAndNoreply(arguments, request)) return Answer(request, kBadFormat);
  if (!Assign(request.exptime, ParseSigned(arguments[1]))) return Answer(request, kBadExptime);
  request.write = Touch;
  return Sequel::kNothing;
}

}  // namespace lull::protocol::memcache
