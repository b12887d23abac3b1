#include "server/protocol/memcache/operations.h"

#include <algorithm>
#include <utility>

#include "common/decimal.h"
#include "server/protocol/memcache/meta.h"

namespace lull::protocol::memcache {
namespace {

using store::Draft;
using store::Entry;
using store::Outcome;
using store::WriteResult;
using Kind = store::Condition::Kind;

WriteResult Set(const Request& request, Kind kind, store::Writer& writer) {
  return writer.Set(request.key, request.data,
                    {.condition = {kind, request.cas},
                     .flags = request.client_flags,
                     .expires_at = Deadline(request.exptime, writer.now())});
}

Stored Concatenate(const Request& request, store::Writer& writer) {
  size_t kept = 0;
  const WriteResult result =
      writer.Update(request.key, [&](const std::optional<Entry>& old, Draft& draft) {
        kept = old ? old->value().size() : 0;
        if (!old) {
          if (!request.meta.has('N')) return Outcome::kAbsent;
          draft = {.head = request.data,
                   .flags = request.client_flags,
                   .expires_at = Deadline(request.meta.vivify, writer.now())};
          return Outcome::kDone;
        }
        draft = old->ToDraft();
        draft.tail = request.data;
        if (request.mode == Mode::kPrepend) std::swap(draft.head, draft.tail);
        return OptionalCas(request).Test(old);
      });
  return {result, result.done() ? kept : 0};
}

// With I, a client that has been overtaken still stores its value, but as a stale one that keeps
// the item's expiry and lease.
WriteResult CompareAndSet(const Request& request, store::Writer& writer) {
  const WriteResult result = Set(request, Kind::kIfVersion, writer);
  const bool overtaken =
      result.outcome == Outcome::kConflict && request.cas != 0 && request.cas < result.version;
  if (!overtaken || !request.meta.has('I')) return result;
  return writer.Update(request.key, [&](const std::optional<Entry>& old, Draft& draft) {
    if (!old) return Outcome::kAbsent;
    draft = {.head = request.data,
             .flags = request.client_flags,
             .expires_at = old->expires_at(),
             .stale = true,
             .leased_until = old->ToCopy().leased_until};
    return Outcome::kDone;
  });
}

// Fills in all of the draft but its value, which is to be Sum::count.
Outcome PlanSum(const Request& request, const std::optional<Entry>& old, store::Time now, Sum& sum,
                Draft& draft) {
  sum.created = !old;
  sum.old_expiry = old ? old->expires_at() : store::kNever;
  if (!old) {
    if (!request.meta.has('N')) return Outcome::kAbsent;
    sum.count = request.meta.initial;
    draft.expires_at = VivifiedExpiry(request, now);
    return Outcome::kDone;
  }

  if (old->value().empty()) return Outcome::kNotANumber;
  if (OptionalCas(request).Test(old) != Outcome::kDone) return Outcome::kConflict;
  draft = old->ToDraft();
  const std::optional<uint64_t> count = ParseUnsigned(draft.head);
  if (!count) return Outcome::kNotANumber;
  sum.count = request.mode == Mode::kIncrement ? *count + request.amount
                                               : *count - std::min(*count, request.amount);
  if (request.meta.has('T')) draft.expires_at = Deadline(request.exptime, now);
  return Outcome::kDone;
}

}  // namespace

Stored StoreItem(const Request& request, store::Writer& writer, WriteCounts& counts) {
  counts.stores.Add();
  switch (request.mode) {
    case Mode::kAdd:
      return {Set(request, Kind::kIfAbsent, writer)};
    case Mode::kReplace:
      return {Set(request, Kind::kIfPresent, writer)};
    case Mode::kAppend:
    case Mode::kPrepend:
      return Concatenate(request, writer);
    case Mode::kCas: {
      const WriteResult result = CompareAndSet(request, writer);
      if (result.outcome == Outcome::kNoRoom) return {result};
      Counter& failures =
          result.outcome == Outcome::kAbsent ? counts.cas_misses : counts.cas_badval;
      (result.done() ? counts.cas_hits : failures).Add();
      return {result};
    }
    default:
      return {Set(request, Kind::kAlways, writer)};
  }
}

// The value that a set meant to replace is out of date, so it must not be served any longer.
void DropOversized(const Request& request, store::Writer& writer, WriteCounts& counts) {
  if (request.mode == Mode::kSet) writer.Delete(request.key);
  counts.too_large.Add();
}

Sum ApplyDelta(const Request& request, store::Writer& writer, WriteCounts& counts) {
  Sum sum;
  Decimal digits(0);
  const WriteResult result =
      writer.Update(request.key, [&](const std::optional<Entry>& old, Draft& draft) {
        const Outcome outcome = PlanSum(request, old, writer.now(), sum, draft);
        digits = Decimal(sum.count);
        draft.head = digits.view();
        return outcome;
      });
  sum.outcome = result.outcome;
  sum.version = result.version;

  const bool up = request.mode == Mode::kIncrement;
  if (sum.done() && !sum.created) (up ? counts.incr_hits : counts.decr_hits).Add();
  if (sum.outcome == Outcome::kAbsent) (up ? counts.incr_misses : counts.decr_misses).Add();
  return sum;
}

bool PrepareToTouch(const Request& request, store::Writer& writer) {
  return writer.PrepareToTouch(request.key, Deadline(request.exptime, writer.now()));
}

bool TouchItem(const Request& request, store::Writer& writer, WriteCounts& counts) {
  const bool found = writer.Touch(request.key, Deadline(request.exptime, writer.now())).done();
  (found ? counts.touch_hits : counts.touch_misses).Add();
  if (const auto entry = writer.view().Find(request.key.Peeking()).entry) {
    store::View::MarkRead(request.key, *entry);
  }
  return found;
}

WriteResult DeleteItem(const Request& request, store::Condition condition, store::Writer& writer,
                       WriteCounts& counts) {
  const WriteResult result = writer.Delete(request.key, condition);
  if (result.done()) counts.delete_hits.Add();
  if (result.outcome == Outcome::kAbsent) counts.delete_misses.Add();
  return result;
}

void FlushItems(const Request& request, store::Writer& writer, WriteCounts& counts) {
  const store::Time time =
      request.exptime > 0 ? Deadline(request.exptime, writer.now()) : writer.now();
  const bool due = time <= writer.now();
  writer.FlushAt(store::kFirstDatabase, due ? store::kNever : time);
  if (due) writer.Flush(store::kFirstDatabase);
  counts.flushes.Add();
}

}  // namespace lull::protocol::memcache
