#include "server/store/collections/text.h"

#include <algorithm>

namespace lull::store {

int Text::CompareChain(std::string_view other) const {
  int order = 0;
  ForEachPiece([&](std::string_view piece) {
    order = piece.compare(other.substr(0, piece.size()));
    other.remove_prefix(std::min(piece.size(), other.size()));
    return order == 0;
  });
  return order == 0 && !other.empty() ? -1 : order;
}

}  // namespace lull::store
