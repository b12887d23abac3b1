// mg and me.

#include <chrono>
#include <optional>

#include "common/decimal.h"
#include "server/protocol/memcache/base64.h"
#include "server/protocol/memcache/commands.h"
#include "server/protocol/memcache/meta.h"
#include "server/store/writer.h"

namespace lull::protocol::memcache {
namespace {

using store::Entry;

// Only N says how long a lease lasts, and a winner that died must not hold up refills for ever.
constexpr std::chrono::minutes kLeaseTime{1};

store::LeaseTerms TermsOf(const Request& request, store::Time now) {
  store::LeaseTerms terms{.until = now + kLeaseTime};
  if (request.meta.has('N')) terms.vivified_until = VivifiedExpiry(request, now);
  // R is compared with the TTL as t reports it, rounded up to seconds.
  if (request.meta.recache > 0) {
    terms.expiring_before = Deadline(request.meta.recache, now) - std::chrono::milliseconds(999);
  }
  return terms;
}

Facts FactsOf(const Entry& entry, const store::View& view) {
  return {.now = view.now(),
          .version = entry.version(),
          .expires_at = entry.expires_at(),
          .size = entry.value().size(),
          .client_flags = entry.flags(),
          .was_read = entry.was_read(),
          .written_at = view.WrittenAt(entry)};
}

bool ReserveFor(const Request& request, const std::optional<Entry>& entry, Responder& responder) {
  return !entry || !request.meta.has('v') || responder.Reserve(entry->value().size());
}

// `marks` are those that the command found.
void SendHit(const Request& request, const Facts& facts, const store::Value& value,
             store::Marks marks, bool won, Responder& responder) {
  SendHitCode(request, value, responder);
  SendFlags(request, "Okcfhlst", facts, responder);
  if (marks.leased) responder.Send(" Z");
  if (marks.stale) responder.Send(" X");
  if (won) responder.Send(" W");
  EndHit(request, value, responder);
}

Verdict SendMiss(const Request& request, Responder& responder) {
  return request.meta.has('q') ? Verdict::kDone : SendStatus("EN", request, responder);
}

void MarkRead(const Request& request, const std::optional<Entry>& entry) {
  if (entry) store::View::MarkRead(request.key, *entry);
}

Verdict MetaGet(const Request& request, const store::View& view, Responder& responder) {
  const auto [entry, contended] = view.Find(request.key);
  const bool may_win = request.write != nullptr && TermsOf(request, view.now()).OpenOn(entry);
  if (contended || may_win) return Verdict::kContended;
  if (!ReserveFor(request, entry, responder)) return Verdict::kPaused;
  view.CountHitOrMiss(request.key, entry);
  if (!entry) return SendMiss(request, responder);
  SendHit(request, FactsOf(*entry, view), entry->value(), entry->marks(), false, responder);
  MarkRead(request, entry);
  return Verdict::kDone;
}

Verdict Vivify(const Request& request, store::Writer& writer, Responder& responder) {
  writer.view().CountHitOrMiss(request.key, std::nullopt);
  if (writer.GrantLease(request.key, TermsOf(request, writer.now())) == 0) {
    return SendMiss(request, responder);
  }
  // There is none if it was to expire at once.
  const std::optional<Entry> placeholder = writer.view().Find(request.key).entry;
  const Facts facts{.now = writer.now(),
                    .version = placeholder ? placeholder->version() : 0,
                    .created = true,
                    .written_at = writer.now()};
  SendHit(request, facts, {}, {}, true, responder);
  MarkRead(request, placeholder);
  return Verdict::kDone;
}

// For an mg that has a lease to win or an expiry to change.
Verdict MetaGetAndChange(const Request& request, store::Writer& writer, Responder& responder) {
  const auto find = [&] { return writer.view().Find(request.key).entry; };
  // T is not to turn another protocol's lease into an item.
  const store::Key touched = request.key.Seeing(store::Sight::kVivified);
  const auto touch = [&](store::Time time) { return writer.Touch(touched, time).outcome; };
  std::optional<Entry> entry = find();
  // For the sake of watchers.
  if (!entry && request.meta.has('T')) touch(Deadline(request.exptime, writer.now()));
  if (!entry) return Vivify(request, writer, responder);
  if (!ReserveFor(request, entry, responder)) return Verdict::kPaused;

  Facts facts = FactsOf(*entry, writer.view());
  const store::Time new_expiry = Deadline(request.exptime, facts.now);
  if (Precedes(request.meta, 'T', 'R') && new_expiry > facts.now) {
    if (touch(new_expiry) == store::Outcome::kNoRoom)
      return responder.Conclude(request, kOutOfMemory);
    entry = find();
    if (!entry) return Vivify(request, writer, responder);
  }
  const store::Marks marks = entry->marks();
  const store::Version token = writer.GrantLease(request.key, TermsOf(request, facts.now));
  if (request.meta.has('T') && !writer.PrepareToTouch(touched, new_expiry)) {
    if (token != 0) writer.ReleaseLease(request.key, token);
    return responder.Conclude(request, kOutOfMemory);
  }
  entry = find();
  if (!entry) return Vivify(request, writer, responder);  // it expired during a wait for room
  facts.version = entry->version();
  SendHit(request, facts, entry->value(), marks, token != 0, responder);

  // Otherwise T comes last, since it may end the item.
  if (request.meta.has('T')) {
    touch(new_expiry);
    responder.counts().touch_hits.Add();
  } else {
    writer.view().CountHitOrMiss(request.key, entry);
  }
  MarkRead(request, find());
  return Verdict::kDone;
}

Verdict MetaDebug(const Request& request, const store::View& view, Responder& responder) {
  const auto [entry, contended] = view.Find(request.key);
  if (contended) return Verdict::kContended;
  if (!entry) return responder.Conclude(request, "EN");
  responder.Send("ME ", request.meta.key);
  responder.Send(" exp=", Decimal(SecondsLeft(entry->expires_at(), view.now())).view());
  responder.Send(" la=", Decimal(SecondsSince(view.WrittenAt(*entry), view.now())).view());
  SendDebugFields(*entry, responder);
  responder.Send(kLineEnd);
  return Verdict::kDone;
}

}  // namespace

void SendDebugFields(const Entry& entry, Responder& responder) {
  responder.Send(" cas=", Decimal(entry.version()).view());
  responder.Send(" fetch=", std::string_view(entry.was_read() ? "yes" : "no"));
  responder.Send(" cls=", Decimal(kSlabClass).view());
  responder.Send(" size=", Decimal(entry.footprint()).view());
}

Sequel ParseMetaGet(Arguments arguments, Request& request) {
  std::string_view error = ParseMetaKey(arguments, request);
  // memcached words this error differently for mg alone.
  if (error == kTooManyFlags) error = "CLIENT_ERROR options flags are too long";
  if (error.empty()) error = ParseMetaFlags(arguments.subspan(1), request);
  if (!error.empty()) return Answer(request, error);
  if (HasOverlongOpaque(request.meta)) return Answer(request, kOpaqueTooLong);
  if (!request.meta.has('T')) request.read = MetaGet;
  request.write = MetaGetAndChange;
  request.key.sight = store::Sight::kPlaceholders;  // its flags can say that it is one
  request.key.counts_as_use = !request.meta.has('u');
  return Sequel::kNothing;
}

Sequel ParseMetaDebug(Arguments arguments, Request& request) {
  if (arguments.empty() || arguments[0].size() > kMaxKeySize) return Answer(request, kBadFormat);
  request.key.bytes = request.meta.key = arguments[0];
  if (arguments.size() > 1 && arguments[1] == "b") {
    if (DecodedSize(request.meta.key) == 0) return Answer(request, kBadFormat);
    request.meta.present = Meta::Bit('b');
  }
  request.read = MetaDebug;
  request.key.counts_as_use = false;
  return Sequel::kNothing;
}

}  // namespace lull::protocol::memcache
