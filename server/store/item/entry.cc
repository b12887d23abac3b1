#include "server/store/item/entry.h"

namespace lull::store {

Draft Entry::ToCopy() const {
  Draft draft = AsStored();
  draft.version = version();
  draft.stale = marks_.stale;
  draft.placeholder = marks_.placeholder;
  if (const std::optional<Lease> lease = item_->lease()) {
    draft.expires_at = lease->value_expires_at;
    draft.leased_until = lease->until;
    draft.outlasts_value = lease->outlasts_value;
  }
  return draft;
}

std::optional<Entry> Entry::Marked(Time now, Sight sight, Decompressor& decompressor) const {
  Entry entry = *this;
  entry.type_ = item_->type();
  if (entry.type_ != Type::kString) {
    return sight == Sight::kCollections ? std::optional(entry) : std::nullopt;
  }
  const std::optional<Lease> lease = item_->lease();
  if (lease && lease->value_expires_at <= now) {
    entry.marks_ = {.leased = true, .placeholder = true};
    return sight == Sight::kPlaceholders ? std::optional(entry) : std::nullopt;
  }
  if (item_->placeholder() && sight < Sight::kVivified) return std::nullopt;
  if (item_->compressed()) entry.decompressor_ = &decompressor;
  if (lease) entry.expires_at_ = lease->value_expires_at;
  entry.marks_ = {item_->stale(), lease && lease->until > now, item_->placeholder()};
  return entry;
}

}  // namespace lull::store
