#include "server/store/item/item.h"

#include <algorithm>
#include <new>

#include "common/bytes.h"
#include "server/store/item/cold_copy.h"

namespace lull::store {

Item::Item(size_t key_size, Database database, const Draft& draft, Version version)
    : version_(std::bit_cast<decltype(version_)>(version)),
      hints_(static_cast<unsigned>(draft.type) << kTypeShift | (draft.heads_tree ? kHeadsTree : 0) |
             (draft.compressed ? kCompressed : 0)) {
  const unsigned marks = (draft.stale ? kStale : 0) | (draft.placeholder ? kPlaceholder : 0) |
                         (draft.leased_until ? kHasLease : 0);
  const size_t both_sizes = draft.value_size() << kBriefKeyBits | key_size;
  const bool brief = marks == 0 && key_size >> kBriefKeyBits == 0 && both_sizes <= UINT16_MAX;
  shape_ = static_cast<uint16_t>(brief ? both_sizes : marks | key_size);
  state_.store(database | (brief ? kBrief : 0) | (draft.kept_until() != kNever ? kHasExpiry : 0) |
                   (draft.flags != 0 ? kHasFlags : 0),
               std::memory_order_relaxed);
}

Item::Item(const Item& other)
    : version_(other.version_),
      shape_(other.shape_),
      state_(other.state()),
      hints_(other.hints()) {}

size_t Item::SizeFor(size_t key_size, const Draft& draft) {
  return Padded(Item(key_size, 0, draft, 0).key_offset() + key_size + draft.value_size());
}

Item& Item::Create(std::byte* place, const Key& key, const Draft& draft, Version version) {
  Item& item = *new (place) Item(key.bytes.size(), key.database, draft, version);
  const auto put = [place](size_t offset, const auto& field) {
    std::memcpy(place + offset, &field, sizeof field);
  };
  if (!item.Has(kBrief)) put(sizeof(Item), static_cast<uint32_t>(draft.value_size()));
  if (item.Has(kHasExpiry)) {
    new (&item.expiry()) Expiry{LowHalf(draft.kept_until()), HighHalf(draft.kept_until())};
  }
  if (item.Has(kHasFlags)) put(item.flags_offset(), draft.flags);
  if (draft.leased_until) {
    put(item.lease_offset(), Lease{*draft.leased_until, draft.expires_at, draft.outlasts_value});
    put(item.value_ended_offset(), false);
  }

  char* const key_place = reinterpret_cast<char*>(place) + item.key_offset();
  char* value_place = CopyBytes(key.bytes, key_place);
  if (draft.heads_tree) value_place = const_cast<char*>(item.payload().data());
  char* const gap = CopyToColdMemory(draft.head, value_place);
  CopyBytes(draft.tail, CopyBytes(draft.middle, std::fill_n(gap, draft.gap, '\0')));
  return item;
}

Item& Item::CopyTo(std::byte* place) const {
  // The header is not copied as bytes, because readers may be noting their reads.
  std::memcpy(place + sizeof(Item), bytes() + sizeof(Item), size() - sizeof(Item));
  return *new (place) Item(*this);
}

}  // namespace lull::store
