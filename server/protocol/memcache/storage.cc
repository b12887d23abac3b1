// set, add, replace, append, prepend, cas and ms.

#include <optional>
#include <utility>

#include "server/protocol/memcache/commands.h"
#include "server/protocol/memcache/meta.h"
#include "server/store/writer.h"

namespace lull::protocol::memcache {
namespace {

using store::Draft;
using store::Entry;
using store::Outcome;
using store::WriteResult;
using Kind = store::Condition::Kind;

struct Status {
  std::string_view classic;
  std::string_view meta;
};

constexpr Status kStored{"STORED", "HD"};
constexpr Status kNotStored{"NOT_STORED", "NS"};
constexpr Status kExists{"EXISTS", "EX"};
constexpr Status kNotFound{"NOT_FOUND", "NF"};

WriteResult Set(const Request& request, Kind kind, store::Writer& writer) {
  return writer.Set(request.key, request.data,
                    {.condition = {kind, request.cas},
                     .flags = request.client_flags,
                     .expires_at = Deadline(request.exptime, writer.now())});
}

WriteResult Concatenate(const Request& request, store::Writer& writer) {
  const store::Condition condition{request.cas == 0 ? Kind::kIfPresent : Kind::kIfVersion,
                                   request.cas};
  return writer.Update(request.key, [&](const std::optional<Entry>& old, Draft& draft) {
    if (!old) return Outcome::kAbsent;
    draft = old->ToDraft();
    draft.tail = request.data;
    if (request.mode == Mode::kPrepend) std::swap(draft.head, draft.tail);
    return condition.Test(old);
  });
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

WriteResult ApplyStorage(const Request& request, store::Writer& writer, WriteCounts& counts) {
  counts.stores.Add();
  switch (request.mode) {
    case Mode::kAdd:
      return Set(request, Kind::kIfAbsent, writer);
    case Mode::kReplace:
      return Set(request, Kind::kIfPresent, writer);
    case Mode::kAppend:
    case Mode::kPrepend:
      return Concatenate(request, writer);
    case Mode::kCas: {
      const WriteResult result = CompareAndSet(request, writer);
      Counter& failures =
          result.outcome == Outcome::kAbsent ? counts.cas_misses : counts.cas_badval;
      (result.done() ? counts.cas_hits : failures).Add();
      return result;
    }
    default:
      return Set(request, Kind::kAlways, writer);
  }
}

const Status& StatusOf(Outcome outcome, Mode mode) {
  if (outcome == Outcome::kDone) return kStored;
  if (outcome == Outcome::kConflict && mode != Mode::kAdd) return kExists;
  return outcome == Outcome::kAbsent && mode == Mode::kCas ? kNotFound : kNotStored;
}

Verdict Store(const Request& request, store::Writer& writer, Responder& responder) {
  const WriteResult result = ApplyStorage(request, writer, responder.counts());
  return responder.Conclude(request, StatusOf(result.outcome, request.mode).classic);
}

Verdict MetaSet(const Request& request, store::Writer& writer, Responder& responder) {
  const WriteResult result = ApplyStorage(request, writer, responder.counts());
  if (result.done() && request.meta.has('q')) return Verdict::kDone;
  responder.Send(StatusOf(result.outcome, request.mode).meta);
  SendFlags(request, "Okc", {.version = result.done() ? result.version : 0}, responder);
  responder.Send(kLineEnd);
  return Verdict::kDone;
}

std::optional<Mode> ModeOf(const Meta& meta) {
  const std::string_view name = meta.has('M') ? TokenOf(meta, 'M') : "S";
  if (name == "S") return meta.has('C') ? Mode::kCas : Mode::kSet;
  if (name == "R") return meta.has('C') ? Mode::kCas : Mode::kReplace;
  if (name == "E") return Mode::kAdd;
  if (name == "A") return Mode::kAppend;
  if (name == "P") return Mode::kPrepend;
  return std::nullopt;
}

std::string_view ParseMetaSetFlags(Arguments flags, Request& request) {
  if (const std::string_view error = ParseMetaFlags(flags, request); !error.empty()) return error;
  const std::optional<Mode> mode = ModeOf(request.meta);
  if (!mode) return "CLIENT_ERROR invalid mode for ms M token";
  request.mode = *mode;
  return HasOverlongOpaque(request.meta) ? kOpaqueTooLong : "";
}

}  // namespace

Sequel ParseStorage(Arguments arguments, Request& request) {
  const bool valid =
      TakeKeyAndNoreply(arguments, request) &&
      Assign(request.client_flags, ParseClientFlags(arguments[1])) &&
      Assign(request.exptime, ParseSigned(arguments[2])) &&
      Assign(request.data_size, ParseDataSize(arguments[3])) &&
      (request.mode != Mode::kCas || Assign(request.cas, ParseUnsigned(arguments[4])));
  if (!valid) return Answer(request, kBadFormat);
  request.write = Store;
  return Sequel::kData;
}

Sequel ParseMetaSet(Arguments arguments, Request& request) {
  if (const std::string_view error = ParseMetaKey(arguments, request); !error.empty()) {
    return Answer(request, error);
  }
  if (arguments.size() < 2 || !Assign(request.data_size, ParseDataSize(arguments[1]))) {
    return Answer(request, kBadFormat);
  }
  request.write = MetaSet;
  const std::string_view error = ParseMetaSetFlags(arguments.subspan(2), request);
  if (!error.empty()) request.Answer(error);
  return Sequel::kData;
}

// The value that a set meant to replace is out of date, so it must not be served any longer.
Verdict RefuseTooLarge(const Request& request, store::Writer& writer, Responder& responder) {
  if (request.mode == Mode::kSet) writer.Delete(request.key);
  responder.counts().too_large.Add();
  return responder.Conclude(request, kTooLarge);
}

}  // namespace lull::protocol::memcache
