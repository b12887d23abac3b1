#include "server/protocol/resp/commands/collections/gathered.h"

#include <algorithm>

#include "server/protocol/resp/commands/collections/access.h"

namespace lull::protocol::resp {

bool Gathered::Add(const store::Text& text, double score) {
  const size_t limit = std::min<size_t>(call_.client().max_size, UINT32_MAX);
  if (bytes_.size() + text.size() + (members_.size() + 1) * sizeof(Member) > limit) {
    call_.Error("ERR combination exceeds maximum allowed size (", Decimal(limit).view(), " bytes)");
    return false;
  }
  if (!TryReserveScratch(bytes_, text.size()) || !TryReserveScratch(members_, 1)) {
    call_.ShortOfMemory();
    return false;
  }
  members_.Add({static_cast<uint32_t>(bytes_.size()), static_cast<uint32_t>(text.size()), score});
  text.CopyTo(bytes_.Extend(text.size()));
  return true;
}

Verdict Gathered::Store(store::Writer& writer, store::Type type) const {
  const bool has_scores = type == store::Type::kSortedSet;
  size_t bytes = 0;
  for (const Member& member : members()) bytes += member.size;
  const size_t count = members().size();
  if (!call_.TryCharge(CollectionEdit::BytesFor(type, {count, bytes})))
    return call_.GroupTooLarge();

  CollectionEdit result(writer, call_.key(), type, {count, bytes},
                        CollectionEdit::Start::kFromEmpty);
  return EditCollection(call_, result, call_[1], [&](CollectionEdit& edit) {
    for (const Member& member : members()) {
      has_scores ? edit.PutScore(TextOf(member), member.score) : edit.AddMember(TextOf(member));
    }
    return call_.Integer(count);
  });
}

}  // namespace lull::protocol::resp
