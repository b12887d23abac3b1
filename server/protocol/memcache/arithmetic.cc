// incr, decr and ma. Unlike the store's own counters, these are unsigned: they wrap on the way up
// and stop at 0 on the way down.

#include <algorithm>
#include <optional>

#include "common/decimal.h"
#include "server/protocol/memcache/commands.h"
#include "server/protocol/memcache/meta.h"
#include "server/store/writer.h"

namespace lull::protocol::memcache {
namespace {

using store::Draft;
using store::Entry;
using store::Outcome;

struct Sum {
  Outcome outcome = Outcome::kDone;
  Decimal digits{0};
  Facts facts;
};

Outcome Plan(const Request& request, const std::optional<Entry>& old, Sum& sum, Draft& draft) {
  Facts& facts = sum.facts;
  facts.created = !old;
  facts.expires_at = old ? old->expires_at() : store::kNever;
  if (!old) {
    if (!request.meta.has('N')) return Outcome::kAbsent;
    sum.digits = Decimal(request.meta.initial);
    draft = {.head = sum.digits.view(), .expires_at = VivifiedExpiry(request, facts.now)};
    return Outcome::kDone;
  }

  if (old->value().empty()) return Outcome::kNotANumber;
  if (request.cas != 0 && request.cas != old->version()) return Outcome::kConflict;
  const std::optional<uint64_t> count = ParseUnsigned(old->value());
  if (!count) return Outcome::kNotANumber;
  sum.digits =
      Decimal(request.mode == Mode::kIncrement ? *count + request.amount
                                               : *count - std::min(*count, request.amount));
  draft = old->ToDraft();
  draft.head = sum.digits.view();
  if (request.meta.has('T')) draft.expires_at = Deadline(request.exptime, facts.now);
  return Outcome::kDone;
}

Sum ApplyDelta(const Request& request, store::Writer& writer, WriteCounts& counts) {
  Sum sum;
  const store::WriteResult result =
      writer.Update(request.key, [&](const std::optional<Entry>& old, Draft& draft) {
        sum.facts.now = writer.now();
        return Plan(request, old, sum, draft);
      });
  sum.outcome = result.outcome;
  sum.facts.version = result.version;

  const bool up = request.mode == Mode::kIncrement;
  if (result.done() && !sum.facts.created) (up ? counts.incr_hits : counts.decr_hits).Add();
  if (result.outcome == Outcome::kAbsent) (up ? counts.incr_misses : counts.decr_misses).Add();
  return sum;
}

std::string_view ErrorOf(Outcome outcome) {
  return outcome == Outcome::kNotANumber
             ? "CLIENT_ERROR cannot increment or decrement non-numeric value"
             : kTooLarge;
}

Verdict Arithmetic(const Request& request, store::Writer& writer, Responder& responder) {
  const Sum sum = ApplyDelta(request, writer, responder.counts());
  if (sum.outcome == Outcome::kDone) return responder.Conclude(request, sum.digits.view());
  if (sum.outcome == Outcome::kAbsent) return responder.Conclude(request, "NOT_FOUND");
  return responder.Conclude(request, ErrorOf(sum.outcome));
}

Verdict MetaArithmetic(const Request& request, store::Writer& writer, Responder& responder) {
  const Sum sum = ApplyDelta(request, writer, responder.counts());
  if (sum.outcome == Outcome::kAbsent) return SendStatus("NF", request, responder);
  if (sum.outcome == Outcome::kConflict) return SendStatus("EX", request, responder);
  if (sum.outcome != Outcome::kDone) return responder.Conclude(request, ErrorOf(sum.outcome));
  if (request.meta.has('q') && !sum.facts.created) return Verdict::kDone;

  const std::string_view digits = sum.digits.view();
  SendHitCode(request, digits, responder);
  SendFlags(request, "Okct", sum.facts, responder);
  EndHit(request, digits, responder);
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
