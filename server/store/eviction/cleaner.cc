#include "server/store/eviction/cleaner.h"

#include <boost/container/static_vector.hpp>
#include <utility>

namespace lull::store {
namespace {

constexpr size_t kSliceItems = 32;
constexpr size_t kSliceBytes = 64 * 1024;

// Nothing is evicted while live items fill less of the memory than this.
constexpr size_t kGuaranteedPercent = 80;
constexpr size_t kSmallQueuePercent = 10;

}  // namespace

bool Cleaner::Step(Time now, size_t incoming) {
  if (sweeper_.Step(now)) return true;
  const size_t guaranteed = contents_.memory().limit() / 100 * kGuaranteedPercent;
  const bool crowded = contents_.LiveBytes() + incoming >= guaranteed;
  if (victim_ == nullptr && !ChooseVictim(crowded)) return false;
  if (victim_ == nullptr) return true;  // it was spared whole
  // Much may have left since the victim was chosen.
  if (chosen_when_crowded_ && !crowded) evicting_ = false;
  CleanSlice(now);
  return true;
}

bool Cleaner::ChooseVictim(bool crowded) {
  // Compaction copies up to 7 bytes for each that it frees, or up to 63 to keep the guarantee.
  Segment* segment = contents_.log().MostDead();
  evicting_ = segment == nullptr || segment->dead_bytes() < segment->end() / (crowded ? 8 : 64);
  if (evicting_) segment = NextToEvict();
  if (segment == nullptr) return false;

  contents_.log().Dequeue(*segment);
  if (evicting_ && SpareWhole(*segment)) return true;
  victim_ = segment;
  next_offset_ = segment->begin();
  chosen_when_crowded_ = crowded;
  return true;
}

// Probation lasts until the small queue's share has been written after an item, however large it
// is.
Segment* Cleaner::NextToEvict() {
  Log& log = contents_.log();
  Segment* const small = log.Oldest(Queue::kSmall);
  Segment* const main = log.Oldest(Queue::kMain);
  if (small == nullptr || main == nullptr) return small != nullptr ? small : main;
  const size_t share = contents_.memory().limit() / 100 * kSmallQueuePercent;
  return log.queued_bytes(Queue::kSmall) - small->region().size() >= share ? small : main;
}

bool Cleaner::Survives(const Item& item) const {
  // Enough laps to wear any frequency down. If readers still keep every item warm, some must go.
  const size_t patience = (Item::kMaxFrequency + 1) * contents_.memory().limit();
  return item.frequency() > 0 && spared_in_a_row_ < patience;
}

void Cleaner::Age(const Item& item, Queue from) const {
  const unsigned frequency = item.frequency();
  if (frequency > 0) item.set_frequency(from == Queue::kSmall ? 0 : frequency - 1);
}

// Moves a segment to the main queue as it is, if nearly all of it would be copied there anyway.
bool Cleaner::SpareWhole(Segment& segment) {
  const size_t tolerance = (segment.end() - segment.begin()) / 16;
  size_t freeable = segment.dead_bytes();
  for (size_t offset = segment.begin(); offset < segment.end() && freeable <= tolerance;) {
    const Item& item = segment.ItemAt(offset);
    if (!item.dead() && !Survives(item)) freeable += item.size();
    offset += item.size();
  }
  if (freeable > tolerance) return false;

  segment.ForEachLive([&](const Item& item) { Age(item, segment.queue); });
  spared_in_a_row_ += segment.region().size();
  contents_.log().Enqueue(segment, Queue::kMain);
  return true;
}

void Cleaner::CleanSlice(Time now) {
  // Gathered first, so that their buckets are fetched together.
  boost::container::static_vector<std::pair<Key, Item*>, kSliceItems> slice;
  const size_t stop = std::min(victim_->end(), next_offset_ + kSliceBytes);
  while (next_offset_ < stop && slice.size() < kSliceItems) {
    Item& item = victim_->ItemAt(next_offset_);
    next_offset_ += item.size();
    if (item.dead() || contents_.Reap(item, now)) continue;
    const Key key = contents_.KeyOf(item);
    contents_.index(key.database).PrefetchBucket(key.hash);
    if (evicting_) contents_.ghost().Prefetch(key.hash);
    slice.emplace_back(key, &item);
  }
  for (const auto& [key, item] : slice) Clean(key, *item);

  if (next_offset_ == victim_->end()) {
    contents_.log().Enqueue(*victim_, victim_->queue);  // it is empty, so this retires it
    victim_ = nullptr;
  }
}

void Cleaner::Clean(const Key& key, Item& item) {
  const Queue from = victim_->queue;
  const Queue to = evicting_ ? Queue::kMain : from;
  // A large item is never copied. Had it been read in time, it would have been spared whole.
  const bool keep = !evicting_ || (Survives(item) && !victim_->holds_one_item());
  if (keep && FindRoom(to, item)) {
    const Item& copy = contents_.Move(key, item, to);
    if (!evicting_) return;
    Age(copy, from);
    spared_in_a_row_ += copy.size();
    return;
  }
  if (from == Queue::kSmall) contents_.ghost().Remember(key.hash, item.size());
  contents_.Remove(key, item);
  ++contents_.counts().evictions;
  spared_in_a_row_ = 0;
}

// Writes leave a segment in reserve for this, and each victim pays it back.
bool Cleaner::FindRoom(Queue queue, const Item& item) {
  if (contents_.log().Fits(queue, item.size())) return true;
  Memory& memory = contents_.memory();
  if (memory.available() < memory.segment_size()) memory.ReclaimAll();
  return memory.available() >= memory.segment_size();
}

}  // namespace lull::store
