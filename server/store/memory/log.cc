#include "server/store/memory/log.h"

#include <algorithm>
#include <boost/range/adaptor/reversed.hpp>
#include <utility>

namespace lull::store {
namespace {

// Larger items would waste too much at the end of a segment. Smaller ones would waste too much of
// their last page, or need more mappings than the kernel allows.
size_t MaxSharedItemSize(const Memory& memory) {
  return std::min(memory.segment_size() / 2,
                  std::max(memory.segment_size() / 8, 8 * memory.page_size()));
}

size_t MarginOf(const Segment& segment) {
  return segment.holds_one_item() ? 0 : segment.size() - segment.used_bytes();
}

}  // namespace

Log::Log(Memory& memory) : memory_(memory), max_shared_item_size_(MaxSharedItemSize(memory)) {}

Log::~Log() {
  ReturnSetAside();
  while (Segment* segment = SoonestDue()) Retire(*segment);
}

size_t Log::Extent::WithMargins(size_t live_bytes) const {
  if (live_bytes == 0) return 0;
  const double share =
      static_cast<double>(live_bytes) / static_cast<double>(segment_bytes - margin_bytes);
  return live_bytes + static_cast<size_t>(share * static_cast<double>(margin_bytes));
}

size_t Log::AppendCost(size_t item_size) const {
  if (item_size <= max_shared_item_size_) return memory_.segment_size();
  return memory_.WholePages(Segment::SoleItemOffset() + item_size);
}

bool Log::Fits(Lane lane, size_t item_size) const {
  const Segment* open = open_[PlaceOf(lane)];
  return item_size <= max_shared_item_size_ && open != nullptr && item_size <= open->room();
}

std::byte* Log::Append(Lane lane, Database database, size_t item_size) {
  const size_t footprint = FootprintOf(item_size);
  live_bytes_ += footprint;
  live_by_database_[database] += footprint;
  if (IsLarge(item_size)) {
    Segment& segment =
        Adopt(Segment::CreateForOneItem(memory_.AllocateLargeSegment(footprint), lane.queue));
    std::byte* const place = segment.Append(database, item_size);
    Enqueue(segment, lane.queue);
    return place;
  }

  Segment*& open = open_[PlaceOf(lane)];
  if (!Fits(lane, item_size)) {
    if (open != nullptr) Close(*open, lane);
    open = &Adopt(Segment::CreateShared(memory_.AllocateSegment(), lane.queue));
  }
  return open->Append(database, item_size);
}

std::byte* Log::AppendSuccessor(Lane lane, const Item& item, size_t successor_size) {
  std::byte* const place = Append(lane, item.database(), successor_size);
  if (lane.keeps_place() && !IsLarge(successor_size)) {
    // The mean of those of its items, by size.
    Segment& open = *open_[PlaceOf(lane)];
    const auto gap = static_cast<int64_t>(SegmentOf(item).queued_at - open.queued_at);
    const double weight =
        static_cast<double>(successor_size) / static_cast<double>(open.used_bytes());
    open.queued_at =
        std::min(open.queued_at + static_cast<int64_t>(static_cast<double>(gap) * weight), clock_);
  }
  return place;
}

void Log::NoteExpiry(const Item& item) {
  const Time due = item.due_at();
  if (due == kNever) return;
  Segment& segment = SegmentOf(item);
  segment.NoteDue(item, due);
  if (due < segment.due) SetDue(segment, due);
}

void Log::Drop(Item& item) {
  Segment& segment = SegmentOf(item);
  const size_t footprint = FootprintOf(item);
  live_bytes_ -= footprint;
  live_by_database_[item.database()] -= footprint;
  item.MarkDead();
  segment.NoteDeath(item);
  NoteDeaths(segment);
}

Segment& Log::SegmentOf(const Item& item) const {
  const auto address = reinterpret_cast<uintptr_t>(&item);
  return *reinterpret_cast<Segment*>(memory_.InPooledSegment(&item)
                                         ? address & -memory_.segment_size()
                                         : address - Segment::SoleItemOffset());
}

void Log::Flush(Database database) {
  if (live_by_database_[database] == 0) return;
  live_bytes_ -= std::exchange(live_by_database_[database], 0);
  last_flush_[database] = ++flushes_;
  // Only these can come to hold the database's later items.
  for (Segment* const open : open_) {
    if (open != nullptr) Settle(*open);
  }
}

Segment* Log::Pick(uint64_t random) const {
  const size_t count = evictable_queued_.size() + kept_queued_.size();
  if (count == 0) return nullptr;
  const size_t place = random % count;
  return place < kept_queued_.size() ? kept_queued_[place]
                                     : evictable_queued_[place - kept_queued_.size()];
}

Segment* Log::MostDead(unsigned least) {
  for (unsigned grade = kGrades; grade-- > least;) {
    if (!by_grade_[grade].empty()) return &by_grade_[grade].front();
  }
  return nullptr;
}

void Log::Dequeue(Segment& segment) {
  auto& queue = queues_[Number(segment.queue)];
  queue.erase(queue.iterator_to(segment));
  queue_bytes_[Number(segment.queue)] -= segment.size();
  std::vector<Segment*>& peers = PeersOf(segment);
  peers[segment.place] = peers.back();
  peers[segment.place]->place = segment.place;
  peers.pop_back();
  Ungrade(segment);
  segment.state = Segment::State::kCleaning;
}

void Log::Enqueue(Segment& segment, Queue queue) {
  segment.queue = queue;
  segment.queued_at = clock_;
  PutBack(segment);
}

void Log::PutBack(Segment& segment) {
  queues_[Number(segment.queue)].insert(segment);
  queue_bytes_[Number(segment.queue)] += segment.size();
  segment.place = static_cast<uint32_t>(PeersOf(segment).size());
  PeersOf(segment).push_back(&segment);
  Grade(segment);
  segment.state = Segment::State::kQueued;
  Settle(segment);
}

void Log::SetAside(Segment& segment, Queue queue) {
  segment.queue = queue;
  segment.state = Segment::State::kSetAside;
  segment.regrade_at = segment.live_bytes() - 1;
  set_aside_.push_back(segment);
}

bool Log::ReturnSetAside() {
  const bool any = !set_aside_.empty();
  while (!set_aside_.empty()) Return(set_aside_.front());
  return any;
}

bool Log::CloseOpenSegments() {
  bool any = false;
  for (const Lane lane : kLanes) {
    if (Segment* const open = std::exchange(open_[PlaceOf(lane)], nullptr)) {
      Close(*open, lane);
      any = true;
    }
  }
  return any;
}

void Log::MarkPending(const Item& item) {
  Segment& segment = SegmentOf(item);
  segment.RunOf(item).pending = true;
  if (segment.state != Segment::State::kOpen && !segment.pending_hook.is_linked()) {
    ListPending(segment);
  }
}

Segment* Log::NextPending() {
  const size_t newest_bytes = memory_.limit() / 64;
  for (const Queue queue : {Queue::kKept, Queue::kMain, Queue::kSmall}) {
    auto& listed = pending_[Number(queue)];
    size_t passed_bytes = 0;
    for (Segment& segment : boost::adaptors::reverse(listed)) {
      passed_bytes += memory_.segment_size();
      const bool is_new = passed_bytes < newest_bytes && WaitOf(segment) < newest_bytes;
      if (queue != Queue::kSmall || !is_new) return &segment;
    }
  }
  return nullptr;
}

void Log::ListPending(Segment& segment) {
  segment.pending_in = segment.queue;
  pending_[Number(segment.queue)].push_back(segment);
}

void Log::UnlistPending(Segment& segment) {
  auto& listed = pending_[Number(segment.pending_in)];
  listed.erase(listed.iterator_to(segment));
}

void Log::SetDue(Segment& segment, Time due) {
  by_due_.erase(by_due_.iterator_to(segment));
  segment.due = due;
  by_due_.insert(segment);
}

void Log::Count(const Segment& segment, Extent extent, int sign) {
  const auto add_to = [&](Extent& sum) {
    sum.segment_bytes += sign * static_cast<int64_t>(extent.segment_bytes);
    sum.margin_bytes += sign * static_cast<int64_t>(extent.margin_bytes);
  };
  add_to(all_);
  if (segment.kept()) add_to(kept_);
}

Segment& Log::Adopt(Segment& segment) {
  Count(segment, {.segment_bytes = segment.size()}, 1);
  segment.queued_at = clock_;
  segment.flushes_seen = flushes_;
  by_flush_.push_back(segment);
  by_due_.insert(segment);
  return segment;
}

void Log::Close(Segment& segment, Lane lane) {
  // Shrinking breaks up a huge page, so a little waste is let go.
  if (const Region whole = segment.region(); segment.room() > whole.size() / 16) {
    segment.Shrink(memory_.ShrinkSegment(whole, segment.end()).size());
    Count(segment, {.segment_bytes = whole.size() - segment.size()}, -1);
  }
  Count(segment, {.margin_bytes = MarginOf(segment)}, 1);
  if (segment.FirstPendingRun() != nullptr) ListPending(segment);
  lane.keeps_place() ? PutBack(segment) : Enqueue(segment, lane.queue);
}

void Log::Return(Segment& segment) {
  set_aside_.erase(set_aside_.iterator_to(segment));
  Enqueue(segment, segment.queue);
}

// Brings a segment's counts up to date with the flushes, which may retire it.
void Log::Settle(Segment& segment) {
  for (Database database = 0; database < kDatabases; ++database) {
    if (last_flush_[database] > segment.flushes_seen) segment.NoteFlush(database);
  }
  segment.flushes_seen = flushes_;
  by_flush_.splice(by_flush_.end(), by_flush_, by_flush_.iterator_to(segment));
  NoteDeaths(segment);
}

void Log::NoteDeaths(Segment& segment) {
  if (segment.state == Segment::State::kSetAside && segment.live_bytes() <= segment.regrade_at) {
    return Return(segment);
  }
  if (segment.state != Segment::State::kQueued) return;
  if (segment.live_bytes() == 0) return Retire(segment);
  if (segment.live_bytes() > segment.regrade_at) return;
  Ungrade(segment);
  Grade(segment);
}

void Log::Grade(Segment& segment) {
  if (segment.holds_one_item()) return;
  const size_t used = segment.used_bytes();
  segment.grade = std::min<size_t>(segment.dead_bytes() * kGrades / used, kGrades - 1);
  segment.regrade_at = used * (kGrades - 1 - segment.grade) / kGrades;
  by_grade_[segment.grade].push_back(segment);
}

void Log::Ungrade(Segment& segment) {
  if (segment.holds_one_item()) return;
  by_grade_[segment.grade].erase(by_grade_[segment.grade].iterator_to(segment));
}

void Log::Retire(Segment& segment) {
  Count(segment, {segment.size(), segment.state != Segment::State::kOpen ? MarginOf(segment) : 0},
        -1);
  if (segment.state == Segment::State::kQueued) Dequeue(segment);
  if (segment.pending_hook.is_linked()) UnlistPending(segment);
  by_flush_.erase(by_flush_.iterator_to(segment));
  by_due_.erase(by_due_.iterator_to(segment));
  segment.state = Segment::State::kRetired;
  memory_.Retire(segment.region());
}

}  // namespace lull::store
