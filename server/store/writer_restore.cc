// The Writer's part in a warm restart.

#include <algorithm>

#include "server/store/writer.h"

namespace lull::store {

void Writer::ResumeAfter(Version ceiling) {
  store_.published_.versions.SkipPast(ceiling, now_);
  last_version_ = std::max(last_version_, ceiling);
}

Outcome Writer::Restore(const Key& key, const Draft& draft, unsigned heat) {
  if (!Accepts(key, draft)) return Outcome::kTooLarge;
  if (draft.expires_at <= now_ || FindLive(key) != nullptr) return Outcome::kAbsent;
  const size_t needed = RoomNeeded(key.database, Item::SizeFor(key.bytes.size(), draft));
  Memory& memory = contents_.memory();
  // The tables that the index has outgrown.
  if (memory.available() < needed && memory.retired_bytes() > 0) memory.ReclaimAll();
  if (memory.available() < needed || RoomToRestore() == 0) return Outcome::kConflict;
  contents_.Restore(key, draft, heat);
  return Outcome::kDone;
}

size_t Writer::RoomToRestore() {
  const size_t free = contents_.memory().available() + contents_.memory().retired_bytes();
  return free - std::min(free, Headroom() + contents_.memory().segment_size());
}

}  // namespace lull::store
