#include "server/store/memory/segment.h"

#include <new>
#include <utility>

namespace lull::store {

Segment::Segment(size_t size, size_t max_runs, bool holds_one_item, Queue queue)
    : queue(queue),
      holds_one_item_(holds_one_item),
      begin_(HeaderSize(max_runs)),
      size_(size),
      end_(begin_) {}

Segment& Segment::CreateShared(Region region, Queue queue) {
  return *new (region.data()) Segment(region.size(), region.size() / kRunSize, false, queue);
}

Segment& Segment::CreateForOneItem(Region region, Queue queue) {
  return *new (region.data()) Segment(region.size(), 1, true, queue);
}

std::byte* Segment::Append(Database database, size_t size) {
  for (; run_count_ <= end_ / kRunSize; ++run_count_) new (runs().data() + run_count_) Run;
  Run& run = runs().back();
  if (run.first_item == 0) run.first_item = static_cast<uint32_t>(end_);
  std::byte* const address = bytes() + end_;
  end_ += size;
  live_bytes_ += size;
  live_by_database_[database] += size;
  return address;
}

void Segment::NoteDeath(const Item& item) {
  live_bytes_ -= item.size();
  live_by_database_[item.database()] -= item.size();
}

void Segment::NoteFlush(Database database) {
  live_bytes_ -= std::exchange(live_by_database_[database], 0);
}

Segment::Run* Segment::FirstPendingRun() {
  const std::span<Run> all = runs();
  const auto run = std::ranges::find_if(all, &Run::pending);
  return run != all.end() ? &*run : nullptr;
}

void Segment::NoteDue(const Item& item, Time time) {
  Run& run = RunOf(item);
  if (time < run.due) SetDue(run, time);
}

Segment::Run& Segment::SoonestRun() {
  const Time soonest = next_due();
  size_t run = 0;
  while (runs()[run].due != soonest) run = 2 * run + (DueBelow(2 * run + 1) == soonest ? 1 : 2);
  return runs()[run];
}

void Segment::SetDue(Run& run, Time time) {
  run.due = time;
  for (size_t at = &run - runs().data();; at = (at - 1) / 2) {
    const Time below = std::min({runs()[at].due, DueBelow(2 * at + 1), DueBelow(2 * at + 2)});
    if (std::exchange(runs()[at].due_below, below) == below || at == 0) break;
  }
}

}  // namespace lull::store
