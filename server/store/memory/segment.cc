#include "server/store/memory/segment.h"

#include <memory>
#include <new>

namespace lull::store {

Segment::Segment(size_t size, size_t run_count, bool holds_one_item, Queue queue)
    : queue(queue),
      holds_one_item_(holds_one_item),
      run_count_(run_count),
      size_(size),
      end_(HeaderSize(run_count)) {
  std::uninitialized_default_construct(runs().begin(), runs().end());
}

Segment& Segment::CreateShared(Region region, Queue queue) {
  return *new (region.data()) Segment(region.size(), region.size() / kRunSize, false, queue);
}

Segment& Segment::CreateForOneItem(Region region, Queue queue) {
  return *new (region.data()) Segment(region.size(), 1, true, queue);
}

std::byte* Segment::Append(size_t size) {
  Run& run = runs()[end_ / kRunSize];
  if (run.first_item == 0) run.first_item = static_cast<uint32_t>(end_);
  std::byte* const place = bytes() + end_;
  end_ += size;
  live_bytes_ += size;
  return place;
}

}  // namespace lull::store
