#include "server/store/memory/log.h"

#include <algorithm>
#include <cstdint>

namespace lull::store {
namespace {

// Larger items would waste too much at the end of a segment. Smaller ones would waste too much of
// their last page, or need more mappings than the kernel allows.
size_t MaxSharedItemSize(size_t segment_size) {
  return std::min(segment_size / 2, std::max<size_t>(segment_size / 8, 32 * 1024));
}

}  // namespace

Log::Log(Memory& memory)
    : memory_(memory), max_shared_item_size_(MaxSharedItemSize(memory.segment_size())) {}

Log::~Log() {
  while (Segment* segment = SoonestDue()) Retire(*segment);
}

size_t Log::AppendCost(size_t item_size) const {
  if (item_size <= max_shared_item_size_) return memory_.segment_size();
  return RoundUp(Segment::SoleItemOffset() + item_size, PageSize());
}

bool Log::Fits(Queue queue, size_t item_size) const {
  const Segment* open = lanes_[Number(queue)].open;
  return item_size <= max_shared_item_size_ && open != nullptr && item_size <= open->room();
}

std::byte* Log::Append(Queue queue, size_t item_size) {
  live_bytes_ += item_size;
  if (item_size > max_shared_item_size_) {
    const Region region = memory_.AllocateLargeSegment(AppendCost(item_size));
    Segment& segment = Adopt(Segment::CreateForOneItem(region, queue));
    std::byte* const place = segment.Append(item_size);
    Enqueue(segment, queue);
    return place;
  }

  Segment*& open = lanes_[Number(queue)].open;
  if (!Fits(queue, item_size)) {
    if (open != nullptr) Close(*open);
    open = &Adopt(Segment::CreateShared(memory_.AllocateSegment(), queue));
  }
  return open->Append(item_size);
}

void Log::NoteExpiry(const Item& item) {
  const Time expires_at = item.expires_at();
  if (expires_at == kNever) return;
  Segment& segment = SegmentOf(item);
  Segment::Run& run = segment.RunOf(item);
  run.due = std::min(run.due, expires_at);
  if (expires_at < segment.due) SetDue(segment, expires_at);
}

void Log::Drop(Item& item) {
  Segment& segment = SegmentOf(item);
  item.MarkDead();
  segment.NoteDeath(item);
  live_bytes_ -= item.size();
  if (segment.live_bytes() == 0 && segment.state == Segment::State::kQueued) Retire(segment);
}

Segment& Log::SegmentOf(const Item& item) const {
  const auto address = reinterpret_cast<uintptr_t>(&item);
  return *reinterpret_cast<Segment*>(memory_.InPooledSegment(&item)
                                         ? address & -memory_.segment_size()
                                         : address - Segment::SoleItemOffset());
}

Segment* Log::Oldest(Queue queue) {
  auto& queued = lanes_[Number(queue)].queued;
  return queued.empty() ? nullptr : &queued.front();
}

Segment* Log::MostDead() {
  const auto most = std::ranges::max_element(compactable_, {}, &Segment::dead_bytes);
  return most == compactable_.end() ? nullptr : &*most;
}

void Log::Dequeue(Segment& segment) {
  Lane& lane = lanes_[Number(segment.queue)];
  lane.queued.erase(lane.queued.iterator_to(segment));
  lane.bytes -= segment.region().size();
  if (!segment.holds_one_item()) compactable_.erase(compactable_.iterator_to(segment));
  segment.state = Segment::State::kCleaning;
}

void Log::Enqueue(Segment& segment, Queue queue) {
  if (segment.live_bytes() == 0) return Retire(segment);
  Lane& lane = lanes_[Number(queue)];
  lane.queued.push_back(segment);
  lane.bytes += segment.region().size();
  if (!segment.holds_one_item()) compactable_.push_back(segment);
  segment.queue = queue;
  segment.state = Segment::State::kQueued;
}

void Log::SetDue(Segment& segment, Time due) {
  if (segment.state == Segment::State::kRetired) return;
  by_due_.erase(by_due_.iterator_to(segment));
  segment.due = due;
  by_due_.insert(segment);
}

// Giving every segment the same time keeps the set in order.
void Log::MakeAllDue(Time now) {
  for (Segment& segment : by_due_) {
    segment.due = now;
    for (Segment::Run& run : segment.runs()) run.due = now;
  }
}

Segment& Log::Adopt(Segment& segment) {
  segment_bytes_ += segment.region().size();
  by_due_.insert(segment);
  return segment;
}

void Log::Close(Segment& segment) {
  // Shrinking breaks up a huge page, so a little waste is let go.
  if (const Region whole = segment.region(); segment.room() > whole.size() / 16) {
    segment.Shrink(memory_.ShrinkSegment(whole, segment.end()).size());
    segment_bytes_ -= whole.size() - segment.region().size();
  }
  Enqueue(segment, segment.queue);
}

void Log::Retire(Segment& segment) {
  if (segment.state == Segment::State::kQueued) Dequeue(segment);
  by_due_.erase(by_due_.iterator_to(segment));
  segment.state = Segment::State::kRetired;
  segment_bytes_ -= segment.region().size();
  memory_.Retire(segment.region());
}

}  // namespace lull::store
