// The commands that read and change items. Each is put in the terms of its text counterpart.

#include <optional>

#include "server/protocol/memcache/binary/commands.h"
#include "server/protocol/memcache/binary/packet.h"
#include "server/protocol/memcache/binary_protocol.h"
#include "server/protocol/memcache/operations.h"

namespace lull::protocol::memcache::binary {
namespace {

using store::Outcome;

Status FailureOf(Outcome outcome) {
  switch (outcome) {
    case Outcome::kAbsent:
      return Status::kNotFound;
    case Outcome::kConflict:
      return Status::kExists;
    case Outcome::kNotANumber:
      return Status::kNotANumber;
    case Outcome::kNoRoom:
      return Status::kOutOfMemory;
    default:
      return Status::kTooLarge;
  }
}

void RespondToMiss(const Request& request, Responder& responder) {
  if (request.packet.returns_key) {
    Respond(request, {.status = Status::kNotFound, .key = request.key.bytes}, responder);
  } else {
    Fail(request, Status::kNotFound, responder);
  }
}

// Here it is the miss that a quiet request is not told of.
template <bool WithValue>
bool RespondWithItem(const Request& request, const std::optional<store::Entry>& entry,
                     Responder& responder) {
  if (!entry) {
    if (!request.packet.quiet) RespondToMiss(request, responder);
    return true;
  }
  const store::Value value = WithValue ? entry->value() : store::Value();
  if (!responder.Reserve(value.size())) return false;
  Respond(request,
          {.cas = entry->version(),
           .extras = BigEndian(entry->flags()).view(),
           .key = request.packet.returns_key ? request.key.bytes : "",
           .value = value},
          responder);
  return true;
}

Verdict FailToTouch(const Request& request, Responder& responder) {
  return Fail(request, Status::kOutOfMemory, responder);
}

Verdict RunStorage(const Request& request, store::Writer& writer, Responder& responder) {
  const Stored stored = StoreItem(request, writer, responder.counts());
  if (stored.done()) return Succeed(request, {.cas = stored.version}, responder);
  const bool concatenates = request.mode == Mode::kAppend || request.mode == Mode::kPrepend;
  const bool not_stored =
      concatenates && stored.outcome != Outcome::kConflict && stored.outcome != Outcome::kNoRoom;
  return Fail(request, not_stored ? Status::kNotStored : FailureOf(stored.outcome), responder);
}

Verdict RunArithmetic(const Request& request, store::Writer& writer, Responder& responder) {
  const Sum sum = ApplyDelta(request, writer, responder.counts());
  if (!sum.done()) return Fail(request, FailureOf(sum.outcome), responder);
  return Succeed(request, {.cas = sum.version, .value = BigEndian(sum.count).view()}, responder);
}

Verdict RunDelete(const Request& request, store::Writer& writer, Responder& responder) {
  const store::WriteResult result =
      DeleteItem(request, OptionalCas(request), writer, responder.counts());
  if (!result.done()) return Fail(request, FailureOf(result.outcome), responder);
  return Succeed(request, {}, responder);
}

Verdict RunFlush(const Request& request, store::Writer& writer, Responder& responder) {
  FlushItems(request, writer, responder.counts());
  return Succeed(request, {}, responder);
}

}  // namespace

void ParseGet(Fields /*fields*/, Request& request) { request.read = Get<RespondWithItem<true>>; }

void ParseGetAndTouch(Fields fields, Request& request) {
  request.exptime = TakeNumber<uint32_t>(fields.extras);
  request.write = GetAndTouch<RespondWithItem<true>, FailToTouch>;
}

void ParseTouch(Fields fields, Request& request) {
  request.exptime = TakeNumber<uint32_t>(fields.extras);
  request.write = GetAndTouch<RespondWithItem<false>, FailToTouch>;
}

void ParseStorage(Fields fields, Request& request) {
  request.client_flags = TakeNumber<uint32_t>(fields.extras);
  request.exptime = TakeNumber<uint32_t>(fields.extras);
  // As in memcached, this holds even for an add.
  if (request.cas != 0) request.mode = Mode::kCas;
  request.write = RunStorage;
}

void ParseConcatenation(Fields /*fields*/, Request& request) { request.write = RunStorage; }

// It is ma with D, J and N. The largest expiry stands for no N.
void ParseArithmetic(Fields fields, Request& request) {
  request.amount = TakeNumber<uint64_t>(fields.extras);
  request.meta.initial = TakeNumber<uint64_t>(fields.extras);
  request.meta.vivify = TakeNumber<uint32_t>(fields.extras);
  if (request.meta.vivify != UINT32_MAX) request.meta.present = Meta::Bit('N');
  request.write = RunArithmetic;
}

void ParseDelete(Fields /*fields*/, Request& request) { request.write = RunDelete; }

void ParseFlush(Fields fields, Request& request) {
  if (!fields.extras.empty()) request.exptime = TakeNumber<uint32_t>(fields.extras);
  request.write = RunFlush;
}

Verdict RefuseTooLarge(const Request& request, store::Writer& writer, Responder& responder) {
  DropOversized(request, writer, responder.counts());
  return Fail(request, Status::kTooLarge, responder);
}

}  // namespace lull::protocol::memcache::binary
