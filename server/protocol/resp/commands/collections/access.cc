#include "server/protocol/resp/commands/collections/access.h"

#include <algorithm>

namespace lull::protocol::resp {

CollectionEdit::Incoming IncomingOf(store::Type type, Arguments added) {
  if (type == store::Type::kHash) return {added.size() / 2, TotalSize(added)};
  if (type != store::Type::kSortedSet) return {added.size(), TotalSize(added)};
  size_t bytes = 0;
  for (size_t i = 1; i < added.size(); i += 2) bytes += added[i].size();
  return {added.size() / 2, bytes};
}

Verdict EditFailed(const Call& call, std::string_view key, store::Outcome outcome) {
  if (outcome == store::Outcome::kWrongType) return call.WrongType();
  if (outcome == store::Outcome::kNoRoom) return call.OutOfMemory();
  const size_t longest = std::ranges::max(call.arguments(), {}, &std::string_view::size).size();
  if (!call.CanStore(key, longest)) return call.ItemTooLarge(key);
  return call.Error("ERR collection exceeds maximum allowed size (",
                    Decimal(call.backend().store.options().max_collection_size()).view(),
                    " bytes, half of memory)");
}

}  // namespace lull::protocol::resp
