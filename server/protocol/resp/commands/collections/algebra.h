#pragma once

#include <cstdint>

#include "server/protocol/resp/command.h"
#include "server/store/item/type.h"

// Unions, intersections and differences of sets and sorted sets, as they all were at one instant.

namespace lull::protocol::resp {

enum class SetOperation : uint8_t { kUnion, kIntersection, kDifference };

// `type` is that of the result. The commands for sorted sets count their keys, and take sets too.
Verdict ListCombined(Call& call, const store::View& view, store::Type type, SetOperation operation);
Verdict StoreCombined(Call& call, store::Writer& writer, store::Type type, SetOperation operation);

template <store::Type kType, SetOperation kOperation>
Verdict Combine(Call& call, const store::View& view) {
  return ListCombined(call, view, kType, kOperation);
}

template <store::Type kType, SetOperation kOperation>
Verdict CombineAndStore(Call& call, store::Writer& writer) {
  return StoreCombined(call, writer, kType, kOperation);
}

Verdict SInterCard(Call& call, const store::View& view);
Verdict ZInterCard(Call& call, const store::View& view);

}  // namespace lull::protocol::resp
