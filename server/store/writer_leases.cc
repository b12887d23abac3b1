// The Writer's part in refilling: leases and stale values.

#include <algorithm>

#include "server/store/writer.h"

namespace lull::store {

Version Writer::GrantLease(const Key& key, const LeaseTerms& terms) {
  // A placeholder would take its place, though the caller has only read.
  if (const Item* const item = FindLive(key); item != nullptr && item->type() != Type::kString)
    return 0;
  bool renumbers_value = false;
  const auto plan = [&](const std::optional<Entry>& old, Draft& draft) {
    if (!terms.OpenOn(old)) return Outcome::kConflict;
    draft = old ? old->ToCopy()
                : Draft{.expires_at = terms.vivified_until.value_or(now_), .placeholder = true};
    // No token is given out twice, so the holder of an earlier lease is shut out.
    if (draft.leased_until) draft.version = 0;
    renumbers_value = draft.version == 0 && !draft.placeholder;
    const bool lasts_with_item = !old && draft.expires_at != kNever;
    draft.leased_until = lasts_with_item ? std::max(terms.until, draft.expires_at) : terms.until;
    draft.outlasts_value = terms.outlasts_value;
    return Outcome::kDone;
  };
  const WriteResult result = Write(key.Seeing(Sight::kPlaceholders), plan);
  if (!result.done()) return 0;
  if (renumbers_value) Announce(key);
  return result.version;
}

bool Writer::ReleaseLease(const Key& key, Version version) {
  const auto plan = [&](const std::optional<Entry>& old, Draft& draft) {
    if (!old || !old->marks().leased || old->version() != version) return Outcome::kConflict;
    draft = old->ToCopy();
    draft.leased_until = now_;
    if (draft.placeholder) draft.expires_at = now_;
    return Outcome::kDone;
  };
  return Write(key.Seeing(Sight::kPlaceholders), plan).done();
}

WriteResult Writer::Invalidate(const Key& key, Condition condition,
                               std::optional<Time> expires_at) {
  const WriteResult result = Update(key, [&](const std::optional<Entry>& old, Draft& draft) {
    if (!old) return Outcome::kAbsent;
    draft = old->AsStored();
    draft.expires_at = expires_at.value_or(draft.expires_at);
    draft.stale = true;
    draft.placeholder = old->marks().placeholder;
    return condition.Test(old);
  });
  return result.outcome == Outcome::kTooLarge ? EvictUncopyable(key) : result;
}

}  // namespace lull::store
