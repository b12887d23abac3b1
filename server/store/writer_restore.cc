// The Writer's part in a warm restart.

#include <algorithm>

#include "server/store/compression/compression.h"
#include "server/store/writer.h"

namespace lull::store {

void Writer::ResumeAfter(Version ceiling) {
  store_.published_.versions.SkipPast(ceiling, now_);
  last_version_ = std::max(last_version_, ceiling);
}

Outcome Writer::Restore(const Key& key, const Draft& draft, unsigned heat) {
  if (!Accepts(key, draft, nullptr)) return Outcome::kTooLarge;
  if (draft.expires_at <= now_ || FindLive(key) != nullptr) return Outcome::kAbsent;
  const size_t size = Item::SizeFor(key.bytes.size(), draft);
  const size_t needed = MostRoomNeeded(key.database, size);
  const bool kept = !MayEvict(draft);
  const size_t node_bytes = Contents::NodeBytesOf(draft);
  if (kept && !upkeep_.Fits(size + node_bytes, Ceiling::kUtmost)) return Outcome::kConflict;
  // The wait is for the tables that the index has outgrown.
  if (RoomToRestore() == 0 || !memory_.AwaitReclaim(needed)) return Outcome::kConflict;
  const Queue by_heat = heat > 0 ? Queue::kMain : Queue::kSmall;
  contents_.Insert(key, draft, draft.version, IsQueued(draft) ? by_heat : Queue::kKept, heat);
  policy_.NoteWrite(size + node_bytes, last_version_);
  return Outcome::kDone;
}

bool Writer::MayRestoreCompressed(size_t original_size) {
  return compression_ && compression_->PrepareToRestore(original_size);
}

std::optional<DictionaryNumber> Writer::RestoreDictionary(std::string_view content) {
  return compression_->RestoreDictionary(content);
}

size_t Writer::RoomToRestore() {
  const size_t unused = memory_.unused_bytes();
  return unused - std::min(unused, upkeep_.Headroom() + memory_.segment_size());
}

}  // namespace lull::store
