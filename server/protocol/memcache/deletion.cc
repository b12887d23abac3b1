// delete, md and flush_all.

#include <optional>

#include "server/protocol/memcache/commands.h"
#include "server/protocol/memcache/meta.h"
#include "server/protocol/memcache/operations.h"

namespace lull::protocol::memcache {
namespace {

using store::Outcome;

Verdict Delete(const Request& request, store::Writer& writer, Responder& responder) {
  const bool deleted = DeleteItem(request, {}, writer, responder.counts()).done();
  return responder.Conclude(request, deleted ? "DELETED" : "NOT_FOUND");
}

// As in memcached, nothing of the old item is kept: the flags are F's and the expiry is T's.
store::WriteResult EmptyItem(const Request& request, store::Condition condition,
                             store::Writer& writer) {
  return writer.Update(request.key,
                       [&](const std::optional<store::Entry>& old, store::Draft& draft) {
                         draft = {.flags = request.client_flags,
                                  .expires_at = Deadline(request.exptime, writer.now()),
                                  .stale = request.meta.has('I')};
                         return old ? condition.Test(old) : Outcome::kAbsent;
                       });
}

store::WriteResult ApplyMetaDelete(const Request& request, store::Writer& writer) {
  const Meta& meta = request.meta;
  store::Condition condition;
  if (meta.has('C')) condition = {store::Condition::Kind::kIfVersion, request.cas};
  if (meta.has('x')) return EmptyItem(request, condition, writer);
  if (!meta.has('I')) return writer.Delete(request.key, condition);
  std::optional<store::Time> expires_at;
  if (meta.has('T')) expires_at = Deadline(request.exptime, writer.now());
  return writer.Invalidate(request.key, condition, expires_at);
}

Verdict MetaDelete(const Request& request, store::Writer& writer, Responder& responder) {
  const store::WriteResult result = ApplyMetaDelete(request, writer);
  if (result.outcome == Outcome::kNoRoom) return responder.Conclude(request, kOutOfMemory);
  if (!result.done()) {
    responder.counts().delete_misses.Add();
    return SendStatus(result.outcome == Outcome::kConflict ? "EX" : "NF", request, responder);
  }
  if (!request.meta.has('I')) responder.counts().delete_hits.Add();
  return request.meta.has('q') ? Verdict::kDone : SendStatus("HD", request, responder);
}

Verdict FlushAll(const Request& request, store::Writer& writer, Responder& responder) {
  FlushItems(request, writer, responder.counts());
  return responder.Conclude(request, "OK");
}

}  // namespace

Sequel ParseDelete(Arguments arguments, Request& request) {
  const bool key_fits = TakeKeyAndNoreply(arguments, request);
  // Old clients send a delay of 0.
  const Arguments delay = arguments.subspan(1, arguments.size() - (request.noreply ? 2 : 1));
  if (!delay.empty() && (delay.size() > 1 || delay.front() != "0")) {
    return Answer(request, "CLIENT_ERROR bad command line format.  Usage: delete <key> [noreply]");
  }
  if (!key_fits) return Answer(request, kBadFormat);
  request.write = Delete;
  return Sequel::kNothing;
}

Sequel ParseMetaDelete(Arguments arguments, Request& request) {
  if (const std::string_view error = ParseMetaChange(arguments, request); !error.empty()) {
    return Answer(request, error);
  }
  if (HasOverlongOpaque(request.meta)) return Answer(request, kOpaqueTooLong);
  request.write = MetaDelete;
  return Sequel::kNothing;
}

Sequel ParseFlushAll(Arguments arguments, Request& request) {
  request.noreply = EndsWithNoreply(arguments);
  const bool has_delay = arguments.size() > (request.noreply ? 1 : 0);
  if (has_delay && !Assign(request.exptime, ParseSigned(arguments[0]))) {
    return Answer(request, kBadExptime);
  }
  request.write = FlushAll;
  return Sequel::kNothing;
}

}  // namespace lull::protocol::memcache
