#include "server/store/eviction/cleaner.h"

#include <algorithm>
#include <boost/container/static_vector.hpp>
#include <utility>

#include "common/check.h"

namespace lull::store {
namespace {

constexpr size_t kLooksPerSlice = 256;
constexpr size_t kMovesPerSlice = 32;
constexpr size_t kMovedBytesPerSlice = size_t{64} * 1024;
constexpr Work kWorkToRequeue = 32;
// Enough to wear any frequency down. If every item still has a reason to stay, some must go.
constexpr size_t kPatientLaps = Item::kMaxFrequency + 2;

}  // namespace

void Cleaner::Compact(Segment& segment) {
  Begin(segment, 0);
  Enter(Phase::kEmptying);
}

void Cleaner::Evict(Policy::Victim victim) {
  Check(futile_bytes_ < 2 * kPatientLaps * contents_.memory().limit(),
        "what is pinned leaves room for the write");
  patience_ = kPatientLaps * contents_.EvictableRoom();
  Begin(*victim.segment, victim.bar);
  freeable_bytes_ = victim_->dead_bytes();
  Enter(victim_->holds_one_item() ? Phase::kEmptying : Phase::kWeighing);
}

bool Cleaner::CanCompact(const Segment& segment) const {
  const Memory& memory = contents_.memory();
  return !segment.kept() || memory.unused_bytes() >= memory.segment_size();
}

void Cleaner::StopEvicting() {
  bar_ = 0;
  if (next_offset_ == victim_->begin() || phase_ != Phase::kEmptying) {
    contents_.log().PutBack(*std::exchange(victim_, nullptr));
  }
}

bool Cleaner::Continue(Time now, const Pinned& pinned) {
  if (phase_ == Phase::kEmptying) return Empty(now, pinned);
  phase_ == Phase::kWeighing ? Weigh(now, pinned) : Spare();
  return false;
}

bool Cleaner::Concede() {
  if (contents_.log().CloseOpenSegments()) return true;
  if (holds_ == Holds::kNone) return false;
  holds_ = holds_ == Holds::kAll ? Holds::kChanged : Holds::kNone;
  contents_.log().ReturnSetAside();
  return true;
}

void Cleaner::EndPins() {
  const bool group_open = contents_.groups().open();
  if (!group_open) holds_ = Holds::kAll;
  if (!group_open || holds_ == Holds::kNone) contents_.log().ReturnSetAside();
}

void Cleaner::Begin(Segment& segment, unsigned bar) {
  contents_.log().Dequeue(segment);
  victim_ = &segment;
  bar_ = bar;
  kept_bytes_ = pinned_bytes_ = 0;
}

void Cleaner::Enter(Phase phase) {
  phase_ = phase;
  next_offset_ = victim_->begin();
}

// The segment is retired if it is empty.
void Cleaner::Finish(Queue queue) {
  Segment& segment = *std::exchange(victim_, nullptr);
  const size_t used = segment.used_bytes();
  contents_.NoteWork(kWorkToRequeue);
  if (pinned_bytes_ > used / 2 && segment.live_bytes() > used / 2) {
    return contents_.log().SetAside(segment, queue);
  }
  futile_bytes_ = used - kept_bytes_ > used / 128 ? 0 : futile_bytes_ + segment.size();
  contents_.log().Enqueue(segment, queue);
}

template <class Visit>
void Cleaner::Advance(size_t max_items, size_t max_bytes, Visit visit) {
  const size_t stop = next_offset_ + std::min(victim_->end() - next_offset_, max_bytes);
  for (size_t count = 0; count < max_items && next_offset_ < stop; ++count) {
    Item& item = victim_->ItemAt(next_offset_);
    next_offset_ += item.size();
    contents_.NoteWork(1);
    if (!item.dead()) visit(item);
  }
}

void Cleaner::Weigh(Time now, const Pinned& pinned) {
  const size_t tolerance = victim_->used_bytes() / 16;
  Advance(kLooksPerSlice, SIZE_MAX, [&](const Item& item) {
    if (freeable_bytes_ > tolerance) return;
    if (contents_.HasEnded(item, now) || !FateOf(item, pinned)) freeable_bytes_ += item.size();
  });
  if (freeable_bytes_ > tolerance) return Enter(Phase::kEmptying);
  if (next_offset_ == victim_->end()) Enter(Phase::kSparing);
}

void Cleaner::Spare() {
  Advance(kLooksPerSlice, SIZE_MAX, [&](const Item& item) { Age(item); });
  if (next_offset_ < victim_->end()) return;
  kept_bytes_ = victim_->used_bytes();
  Finish(Queue::kMain);
}

bool Cleaner::Empty(Time now, const Pinned& pinned) {
  // Gathered first, so that their buckets are fetched together.
  boost::container::static_vector<std::pair<Key, Item*>, kMovesPerSlice> slice;
  Advance(kMovesPerSlice, kMovedBytesPerSlice, [&](Item& item) {
    if (contents_.Reap(item, now)) return;
    const Key key = contents_.KeyOf(item);
    contents_.index(key.database).PrefetchForChange(key.hash);
    if (evicting()) policy_.ghost().Prefetch(key.hash);
    slice.emplace_back(key, &item);
  });
  for (const auto& [key, item] : slice) {
    if (Clean(key, *item, pinned)) continue;
    contents_.log().PutBack(*std::exchange(victim_, nullptr));
    return false;
  }
  const bool kept_in_place = victim_->holds_one_item() && kept_bytes_ > 0;
  if (next_offset_ == victim_->end()) Finish(victim_->queue);
  return !kept_in_place;
}

bool Cleaner::Clean(const Key& key, Item& item, const Pinned& pinned) {
  const std::optional<Queue> queue = evicting() ? FateOf(item, pinned) : victim_->queue;
  if (queue && Keep(key, item, *queue)) return true;
  if (victim_->kept()) return false;
  policy_.NoteEviction(key.hash, victim_->queue);
  contents_.Evict(key, item);
  return true;
}

bool Cleaner::Keep(const Key& key, Item& item, Queue queue) {
  if (evicting()) Age(item);
  const Lane::Way way = evicting() ? Lane::Way::kAppended : Lane::Way::kCompacted;
  if (victim_->holds_one_item()) {
    victim_->queue = queue;  // a large item is never copied
  } else if (const std::optional<Lane> lane = FindRoom({queue, way}, item)) {
    contents_.Move(key, item, *lane);
  } else {
    return false;
  }
  kept_bytes_ += item.size();
  return true;
}

std::optional<Queue> Cleaner::FateOf(const Item& item, const Pinned& pinned) {
  const bool patient = futile_bytes_ < patience_;
  if (patient && item.frequency() >= bar_) return Queue::kMain;
  if (IsPinnedOrHeld(contents_.KeyOf(item).hash, pinned)) {
    pinned_bytes_ += item.size();
    return Queue::kSmall;
  }
  if (patient && policy_.IsFresh(item)) return Queue::kSmall;
  return std::nullopt;
}

bool Cleaner::IsPinnedOrHeld(uint64_t hash, const Pinned& pinned) const {
  if (hash == pinned[0] || hash == pinned[1]) return true;
  const Groups& groups = contents_.groups();
  return holds_ != Holds::kNone && groups.Holds(hash) &&
         (holds_ == Holds::kAll || groups.MayHaveChanged(hash));
}

void Cleaner::Age(const Item& item) const {
  if (const unsigned frequency = item.frequency(); frequency > 0) {
    item.set_frequency(victim_->queue == Queue::kSmall ? 0 : frequency - 1);
  }
}

// Writes leave the memory's reserve for this, and each victim pays it back.
std::optional<Lane> Cleaner::FindRoom(Lane wanted, const Item& item) {
  const Log& log = contents_.log();
  Memory& memory = contents_.memory();
  if (log.Fits(wanted, item.size()) || memory.AwaitReclaim(memory.segment_size())) return wanted;
  for (const Lane lane : Log::kLanes) {
    const bool same_kind = (lane.queue == Queue::kKept) == victim_->kept();
    if (same_kind && log.Fits(lane, item.size())) return lane;
  }
  return std::nullopt;
}

}  // namespace lull::store
