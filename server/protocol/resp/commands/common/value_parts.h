#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/store/item/entry.h"

// For the commands that read or write part of a value, by bytes or by bits.

namespace lull::protocol::resp {

inline store::Value ValueOrEmpty(const std::optional<store::Entry>& entry) {
  return entry ? entry->value() : store::Value();
}

struct Extent {
  size_t start = 0;
  size_t size = 0;
};

// As a client wrote it: both ends are included, and a negative one counts from the end.
struct IndexRange {
  int64_t first = 0;
  int64_t last = -1;

  // Such a range is empty, even where both ends would be moved up to the start.
  bool negative_and_reversed() const { return first < 0 && last < first; }

  Extent Within(size_t size) const {
    if (negative_and_reversed()) return {};
    const auto length = static_cast<int64_t>(size);
    const auto place = [length](int64_t index) {
      return static_cast<size_t>(index < 0 ? std::max<int64_t>(length + index, 0) : index);
    };
    const size_t start = place(first);
    const size_t end = std::min(place(last) + 1, size);
    return start < end ? Extent{start, end - start} : Extent();
  }
};

// A draft of `old` with `bytes` written over it at `offset`. Any gap before them is zeros.
inline store::Draft Overwritten(const std::optional<store::Entry>& old, size_t offset,
                                std::string_view bytes) {
  store::Draft draft = old ? old->ToDraft() : store::Draft();
  const std::string_view value = draft.head;
  draft.head = value.substr(0, offset);
  draft.gap = offset - draft.head.size();
  draft.middle = bytes;
  draft.tail = value.substr(std::min(offset + bytes.size(), value.size()));
  return draft;
}

}  // namespace lull::protocol::resp
