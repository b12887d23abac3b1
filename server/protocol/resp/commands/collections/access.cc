#include "server/protocol/resp/commands/collections/access.h"

#include <algorithm>

namespace lull::protocol::resp {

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
