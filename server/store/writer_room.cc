// The Writer's part in finding room for an item.

#include <algorithm>
#include <mutex>

#include "common/check.h"
#include "server/store/writer.h"

namespace lull::store {

bool Writer::Accepts(const Key& key, const Draft& draft, const Item* old) const {
  const bool is_too_long =
      draft.type == Type::kString && draft.value_size() > store_.options().max_value_size;
  if (key.bytes.size() > kMaxKeySize || is_too_long) return false;
  if (draft.source == nullptr || draft.kept_until() <= now_) return true;
  const size_t bytes = Item::SizeFor(key.bytes.size(), draft) + draft.source->size() +
                       (old != nullptr && old != draft.source ? old->size() : 0);
  return bytes <= memory_.limit() / 4 || bytes <= upkeep_.MaxPinnedBytes();
}

Queue Writer::QueueFor(const Key& key, const Draft& draft, const Item* old) const {
  if (!IsQueued(draft)) return Queue::kKept;
  if (old == nullptr) return policy_.QueueFor(key.hash);
  const Segment& segment = contents_.log().SegmentOf(*old);
  return segment.kept() ? Queue::kSmall : segment.queue;
}

size_t Writer::RoomNeeded(const Key& key, const Draft& draft, size_t item_size, const Item* old) {
  const Log& log = contents_.log();
  const Queue queue = QueueFor(key, draft, old);
  return memory_.reserve() + (log.Fits({queue}, item_size) ? 0 : log.AppendCost(item_size)) +
         (old != nullptr ? 0 : contents_.index(key.database).LeastInsertCost(key.hash, memory_));
}

size_t Writer::MostRoomNeeded(Database database, size_t item_size) {
  return memory_.reserve() + contents_.log().AppendCost(item_size) +
         contents_.index(database).InsertCost(memory_);
}

bool Writer::PrepareToSet(const Key& key, std::string_view value, const SetOptions& options) {
  for (bool admitted = false; may_refuse(); admitted = true) {
    const Item* const old = FindLive(key);
    const Draft draft = options.ToDraft(value, EntryOf(old, key));
    if (draft.kept_until() <= now_) break;
    const Room room = FindRoom(key, draft, Item::SizeFor(key.bytes.size(), draft), old, admitted);
    if (room == Room::kNone) return false;
    if (room == Room::kMade) continue;
    if (admitted) credit_ = std::max(credit_, GrowthOf(key, draft, old));
    break;
  }
  return true;
}

Writer::Room Writer::FindRoom(const Key& key, const Draft& draft, size_t item_size, const Item* old,
                              bool admitted) {
  if (may_refuse() && !admitted && !Admits(key, draft, old)) return Refuse(draft);
  const bool ready = memory_.available() >= MostRoomNeeded(key.database, item_size) ||
                     memory_.TryReclaim(RoomNeeded(key, draft, item_size, old));
  return ready ? Room::kReady : MakeRoomFor(key, draft, item_size, old);
}

Writer::Room Writer::MakeRoomFor(const Key& key, const Draft& draft, size_t item_size,
                                 const Item* old) {
  Upkeep::Demand demand = DemandOf(key, draft, item_size, old);
  if (old != nullptr && MustGoFirst(key, draft, item_size, *old)) {
    // Once it is gone there is no way back, so all else that its successor needs comes first. Even
    // its removal may take memory, to resize the directory.
    const size_t needed =
        MostRoomNeeded(key.database, item_size) + contents_.index(key.database).InsertCost(memory_);
    demand.bytes = needed - std::min(needed, contents_.log().FootprintOf(*old));
    if (!may_refuse() || memory_.unused_bytes() >= demand.bytes) return Room::kOnceOldIsGone;
  }
  return MakeRoom(demand) ? Room::kMade : Refuse(draft);
}

// A lease is no write of a client's.
Writer::Room Writer::Refuse(const Draft& draft) {
  if (!draft.leased_until) ++contents_.counts().refusals;
  return Room::kNone;
}

Upkeep::Demand Writer::DemandOf(const Key& key, const Draft& draft, size_t item_size,
                                const Item* old) {
  Upkeep::Demand demand{RoomNeeded(key, draft, item_size, old), item_size, {key.hash}};
  if (old != nullptr) demand.growth -= std::min(demand.growth, old->size());
  if (draft.source != nullptr && draft.source != old) {
    demand.pinned[1] = contents_.KeyOf(*draft.source).hash;
    if (!draft.source_stays) demand.growth -= std::min(demand.growth, draft.source->size());
  }
  return demand;
}

bool Writer::MakeRoom(const Upkeep::Demand& demand) {
  if (!upkeep_.MakeRoom(now_, demand)) return false;
  if (memory_.TryReclaim(demand.bytes)) return true;
  if (open_groups_ == 0) Report();  // the wait may be long, and its cause should show
  memory_.AwaitReclaim(demand.bytes);
  ReadClock();
  return true;
}

// Whether other items would be evicted or the write refused, just so that a large value and its
// successor both fit for an instant. Below a sixteenth of the memory, they always fit within the
// guarantee.
bool Writer::MustGoFirst(const Key& key, const Draft& draft, size_t item_size, const Item& old) {
  if (draft.source != nullptr || !contents_.log().IsLarge(old.size())) return false;
  if (may_refuse() && !upkeep_.Fits(BytesDuringWrite(key, draft, &old), Ceiling::kUtmost))
    return true;
  if (old.size() < memory_.limit() / 16) return false;
  const size_t held = contents_.log().LiveBytesWithMargins() + contents_.forest().live_bytes() +
                      contents_.IndexBytes() + policy_.ghost().bytes();
  return held + item_size + memory_.limit() / 64 > upkeep_.MaxPinnedBytes();
}

// The group hides the gap from all readers but scans.
Version Writer::RemoveThenInsert(const Key& key, const Draft& draft, Item& old) {
  const AtomicGroup group(*this);
  const Queue queue = QueueFor(key, draft, &old);
  const unsigned heat = 2 * old.frequency();
  StampIfGrouped(key);
  store_.published_.groups.NoteRemoval();
  contents_.Remove(key, old);

  const size_t size = Item::SizeFor(key.bytes.size(), draft);
  while (!memory_.TryReclaim(MostRoomNeeded(key.database, size))) {
    Check(MakeRoom({MostRoomNeeded(key.database, size), size}),
          "a value goes only if its successor will fit");
  }
  const Version version = VersionFor(draft);
  contents_.Insert(key, draft, version, queue, heat);
  return version;
}

// For an item that must not stay as it is, and is too large to be copied beside itself.
WriteResult Writer::EvictUncopyable(const Key& key) {
  Item* const item = FindLive(key);
  if (item != nullptr && contents_.IsKept(*item)) {
    ++contents_.counts().refusals;
    return {Outcome::kNoRoom, item->version()};
  }
  Announce(key);
  if (item != nullptr) {
    Remove(key, *item);
    ++contents_.counts().evictions;
  }
  return {Outcome::kAbsent};
}

// With memory to spare the pool grows, rather than wait for the nodes that are cooling.
bool Writer::FindNodes(size_t count, bool may_evict, Upkeep::Demand demand) {
  NodePool& nodes = contents_.nodes();
  // Free nodes cannot be gathered into pages during an edit, so to evict for a page or for the
  // head's segment could take far more than it needs. It leaves room for the head, and settles for
  // enough nodes to be worth a grace period.
  const size_t worth_a_wait = memory_.limit() / 128;
  demand.bytes = MostRoomNeeded(kFirstDatabase, sizeof(Head)) + memory_.TableCost(1);
  demand.nodes = std::max(count, worth_a_wait / Node::kSize);
  while (nodes.Reclaim() && nodes.free_count() < count) {
  }
  while (nodes.free_count() < count) {
    const bool is_full = memory_.unused_bytes() < upkeep_.Headroom() + memory_.TableCost(1);
    if (is_full && upkeep_.AwaitNodes(worth_a_wait)) continue;
    if (!may_evict && RoomToRestore() == 0) return false;
    if (memory_.TryReclaim(demand.bytes)) {
      nodes.AddPage();
    } else if (nodes.has_draining()) {
      nodes.UndrainOne();
    } else if (!upkeep_.AwaitNodes(0) && !MakeRoom(demand)) {
      return nodes.free_count() >= count;
    }
  }
  return true;
}

void Writer::PayForNodes(const Key& key, size_t count) {
  policy_.NoteWrite(NodePool::BytesOf(count), last_version_);
  upkeep_.Pay(now_, NodePool::BytesOf(count), key.hash);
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
