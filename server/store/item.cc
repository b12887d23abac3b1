#include "server/store/item.h"

#include <algorithm>
#include <new>

namespace lull::store {

Item::Item(const Key& key, const Draft& draft, Version version)
    : version_(std::bit_cast<decltype(version_)>(version)),
      value_size_(static_cast<uint32_t>(draft.value_size())),
      key_size_(static_cast<uint16_t>(key.bytes.size())),
      has_expiry_(draft.expires_at != kNever),
      has_flags_(draft.flags != 0),
      state_(key.database | (draft.marks.stale ? kStale : 0) | (draft.marks.leased ? kLeased : 0)) {
}

Item& Item::Create(std::byte* place, const Key& key, const Draft& draft, Version version) {
  Item& item = *new (place) Item(key, draft, version);
  if (item.has_expiry_) {
    new (&item.expiry()) Expiry{LowHalf(draft.expires_at), HighHalf(draft.expires_at)};
  }
  if (item.has_flags_) {
    std::memcpy(place + KeyOffset(item.has_expiry_, false), &draft.flags, sizeof draft.flags);
  }

  char* out = reinterpret_cast<char*>(place) + item.key_offset();
  const auto append = [&out](std::string_view piece) {
    out = std::copy(piece.begin(), piece.end(), out);
  };
  append(key.bytes);
  append(draft.head);
  out = std::fill_n(out, draft.gap, '\0');
  append(draft.middle);
  append(draft.tail);
  return item;
}

Item& Item::CopyTo(std::byte* place) const {
  // Rebuilt rather than copied whole, because readers may be noting their reads.
  const Key name{.bytes = key(), .database = database()};
  Item& copy = *new (place) Item(name, {.head = value()}, version());
  copy.has_expiry_ = has_expiry_;
  copy.has_flags_ = has_flags_;
  copy.state_.store(state(), std::memory_order_relaxed);
  copy.set_usage(usage());
  std::memcpy(place + sizeof(Item), bytes() + sizeof(Item), size() - sizeof(Item));
  return copy;
}

}  // namespace lull::store
