#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "server/protocol/memcache/request.h"
#include "server/protocol/memcache/responder.h"
#include "server/protocol/memcache/statistics.h"
#include "server/store/operations.h"
#include "server/store/view.h"
#include "server/store/writer.h"

// What commands do to items and to the statistics, however they were spelled. Replies are left to
// the caller.

namespace lull::protocol::memcache {

struct Stored : store::WriteResult {
  size_t kept = 0;  // bytes of the old value, by an append or a prepend
};

// Sets, adds, replaces, appends, prepends or compares and sets, as the request's mode says.
Stored StoreItem(const Request& request, store::Writer& writer, WriteCounts& counts);
// Stands in for that when the data is over the limit.
void DropOversized(const Request& request, store::Writer& writer, WriteCounts& counts);

struct Sum : store::WriteResult {
  uint64_t count = 0;
  bool created = false;
  store::Time old_expiry = store::kNever;
};

// Unlike the store's own counters, these are unsigned: they wrap on the way up and stop at 0 on the
// way down.
Sum ApplyDelta(const Request& request, store::Writer& writer, WriteCounts& counts);

// False if there is no room for the new expiry. It comes before TouchItem() and the reply.
bool PrepareToTouch(const Request& request, store::Writer& writer);
// Returns whether there was an item.
bool TouchItem(const Request& request, store::Writer& writer, WriteCounts& counts);
store::WriteResult DeleteItem(const Request& request, store::Condition condition,
                              store::Writer& writer, WriteCounts& counts);
// Each flush takes the place of one that is still pending.
void FlushItems(const Request& request, store::Writer& writer, WriteCounts& counts);

// Where a CAS value is optional, 0 stands for none.
inline store::Condition OptionalCas(const Request& request) {
  using Kind = store::Condition::Kind;
  return {request.cas == 0 ? Kind::kAlways : Kind::kIfVersion, request.cas};
}

// Replies to a hit or a miss. Returns false, having sent nothing, if there is no room.
using ItemSender = bool (*)(const Request&, const std::optional<store::Entry>&, Responder&);

template <ItemSender Send>
Verdict Get(const Request& request, const store::View& view, Responder& responder) {
  const auto [entry, contended] = view.Find(request.key);
  if (contended) return Verdict::kContended;
  if (!Send(request, entry, responder)) return Verdict::kPaused;
  view.CountRead(request.key, entry);
  return Verdict::kDone;
}

// The reply comes first, since the new expiry may have passed already.
template <ItemSender Send, Verdict (*Refuse)(const Request&, Responder&)>
Verdict GetAndTouch(const Request& request, store::Writer& writer, Responder& responder) {
  if (!PrepareToTouch(request, writer)) return Refuse(request, responder);
  if (!Send(request, writer.view().Find(request.key).entry, responder)) return Verdict::kPaused;
  TouchItem(request, writer, responder.counts());
  return Verdict::kDone;
}

}  // namespace lull::protocol::memcache
