// incr, decr and ma.

#include "common/decimal.h"
#include "server/protocol/memcache/commands.h"
#include "server/protocol/memcache/meta.h"
#include "server/protocol/memcache/operations.h"

namespace lull::protocol::memcache {
namespace {

using store::Outcome;

std::string_view ErrorOf(Outcome outcome) {
  if (outcome == Outcome::kNoRoom) return kOutOfMemory;
  return outcome == Outcome::kNotANumber
             ? "CLIENT_ERROR cannot increment or decrement non-numeric value"
             : kTooLarge;
}

Verdict Arithmetic(const Request& request, store::Writer& writer, Responder& responder) {
  const Sum sum = ApplyDelta(request, writer, responder.counts());
  if (sum.outcome == Outcome::kDone) return responder.Conclude(request, Decimal(sum.count).view());
  if (sum.outcome == Outcome::kAbsent) return responder.Conclude(request, "NOT_FOUND");
  return responder.Conclude(request, ErrorOf(sum.outcome));
}

Verdict MetaArithmetic(const Request& request, store::Writer& writer, Responder& responder) {
  const Sum sum = ApplyDelta(request, writer, responder.counts());
  if (sum.outcome == Outcome::kAbsent) return SendStatus("NF", request, responder);
  if (sum.outcome == Outcome::kConflict) return SendStatus("EX", request, responder);
  if (sum.outcome != Outcome::kDone) return responder.Conclude(request, ErrorOf(sum.outcome));
  if (request.meta.has('q') && !sum.created) return Verdict::kDone;

  const Decimal digits(sum.count);
  const Facts facts{.now = writer.now(),
                    .version = sum.version,
                    .expires_at = sum.old_expiry,
                    .created = sum.created};
  SendHitCode(request, digits.view(), responder);
  SendFlags(request, "Okct", facts, responder);
  EndHit(request, digits.view(), responder);
  return Verdict::kDone;
}

}  // namespace

Sequel ParseArithmetic(Arguments arguments, Request& request) {
  if (!TakeKeyAndNoreply(arguments, request)) return Answer(request, kBadFormat);
  if (!Assign(request.amount, ParseUnsigned(arguments[1]))) {
    return Answer(request, "CLIENT_ERROR invalid numeric delta argument");
  }
  request.write = Arithmetic;
  return Sequel::kNothing;
}

Sequel ParseMetaArithmetic(Arguments arguments, Request& request) {
  request.amount = 1;
  if (const std::string_view error = ParseMetaChange(arguments, request); !error.empty()) {
    return Answer(request, error);
  }
  const std::string_view mode = TokenOf(request.meta, 'M');
  if (mode == "D" || mode == "-") {
    request.mode = Mode::kDecrement;
  } else if (!mode.empty() && mode != "I" && mode != "+") {
    return Answer(request, "CLIENT_ERROR invalid mode for ma M token");
  }
  if (HasOverlongOpaque(request.meta)) return Answer(request, kOpaqueTooLong);
  request.write = MetaArithmetic;
  return Sequel::kNothing;
}

}  // namespace lull::protocol::memcache
