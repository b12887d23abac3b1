// The Writer's part in finding room for an item.

#include <algorithm>
#include <mutex>

#include "server/store/writer.h"

namespace lull::store {

bool Writer::Accepts(const Key& key, const Draft& draft, const Item* old) const {
  if (key.bytes.size() > kMaxKeySize || draft.value_size() > store_.options().max_value_size) {
    return false;
  }
  if (draft.source == nullptr || draft.kept_until() <= now_) return true;
  const size_t bytes = Item::SizeFor(key.bytes.size(), draft) + draft.source->size() +
                       (old != nullptr && old != draft.source ? old->size() : 0);
  return bytes <= memory_.limit() / 4 || bytes <= upkeep_.MaxPinnedBytes();
}

size_t Writer::RoomNeeded(const Key& key, size_t item_size, const Item* old) {
  const Log& log = contents_.log();
  const Queue queue = old != nullptr ? log.SegmentOf(*old).queue : policy_.QueueFor(key.hash);
  return memory_.reserve() + (log.Fits({queue}, item_size) ? 0 : log.AppendCost(item_size)) +
         (old != nullptr ? 0 : contents_.index(key.database).InsertCost(memory_));
}

size_t Writer::MostRoomNeeded(Database database, size_t item_size) {
  return memory_.reserve() + contents_.log().AppendCost(item_size) +
         contents_.index(database).InsertCost(memory_);
}

bool Writer::HasRoom(const Key& key, size_t item_size, const Item* old) {
  return memory_.available() >= MostRoomNeeded(key.database, item_size) ||
         memory_.TryReclaim(RoomNeeded(key, item_size, old));
}

Upkeep::Demand Writer::DemandOf(const Key& key, const Draft& draft, const Item* old) {
  const size_t size = Item::SizeFor(key.bytes.size(), draft);
  Upkeep::Demand demand{RoomNeeded(key, size, old), size, {key.hash}};
  if (old != nullptr) demand.growth -= std::min(demand.growth, old->size());
  if (draft.source != nullptr && draft.source != old) {
    demand.pinned[1] = contents_.KeyOf(*draft.source).hash;
    if (!draft.source_stays) demand.growth -= std::min(demand.growth, draft.source->size());
  }
  return demand;
}

void Writer::MakeRoom(const Upkeep::Demand& demand) {
  upkeep_.MakeRoom(now_, demand);
  if (memory_.TryReclaim(demand.bytes)) return;
  if (open_groups_ == 0) Report();  // the wait may be long, and its cause should show
  memory_.AwaitReclaim(demand.bytes);
  ReadClock();
}

// Whether other items would be evicted, just so that a large value and its successor both fit for
// an instant. Below a sixteenth of the memory, they always fit within the guarantee.
bool Writer::MustGoFirst(const Item& old, const Draft& draft, size_t item_size) {
  if (draft.source != nullptr || old.size() < memory_.limit() / 16) return false;
  const size_t held =
      contents_.log().LiveBytesWithMargins() + contents_.IndexBytes() + policy_.ghost().bytes();
  return held + item_size + memory_.limit() / 64 > upkeep_.MaxPinnedBytes();
}

// The group hides the gap from all readers but scans.
Version Writer::RemoveThenInsert(const Key& key, const Draft& draft, Item& old) {
  const AtomicGroup group(*this);
  const Queue queue = contents_.log().SegmentOf(old).queue;
  const unsigned heat = 2 * old.frequency();
  StampIfGrouped(key);
  contents_.Remove(key, old);

  const size_t size = Item::SizeFor(key.bytes.size(), draft);
  while (!memory_.TryReclaim(MostRoomNeeded(key.database, size))) {
    MakeRoom({MostRoomNeeded(key.database, size), size});
  }
  const Version version = VersionFor(draft);
  contents_.Insert(key, draft, version, queue, heat);
  return version;
}

// For an item that must not stay as it is, and is too large to be copied beside itself.
WriteResult Writer::EvictUncopyable(const Key& key) {
  Announce(key);
  if (Item* const item = FindLive(key)) {
    Remove(key, *item);
    ++contents_.counts().evictions;
  }
  return {Outcome::kAbsent};
}

void Writer::ReviewMisses() {
  {
    const std::lock_guard lock(store_.mutex_);
    for (ReaderState& reader : store_.readers_) {
      reader.missed.Drain([this](uint64_t hash) { policy_.NoteMiss(hash); });
    }
  }
  policy_.probation().Review();
}

}  // namespace lull::store
