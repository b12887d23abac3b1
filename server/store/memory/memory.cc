#include "server/store/memory/memory.h"

#include <algorithm>
#include <bit>
#include <limits>
#include <utility>

#include "common/check.h"
#include "common/units.h"

namespace lull::store {
namespace {

// A few segments are always part-filled or held in reserve, so there must be many. But small ones
// waste more at their ends, and each costs a little to track.
size_t SegmentSizeFor(size_t limit) {
  const size_t smallest = std::clamp(limit / 128, 16 * kKiB, 64 * kKiB);
  const size_t largest = std::max(limit / 2048, 2048 * kKiB);
  return std::bit_floor(std::clamp(limit / 256, smallest, largest));
}

}  // namespace

// A shrunk segment keeps over half of its address space resident, hence twice the limit.
Memory::Memory(size_t limit, size_t table_size, std::function<void()> on_reclaimable)
    : limit_(limit),
      segments_(SegmentSizeFor(limit), 2 * limit),
      tables_(table_size, limit),
      grace_periods_(std::move(on_reclaimable)) {}

Memory::~Memory() { FreeThrough(std::numeric_limits<rcu::GracePeriods::Epoch>::max()); }

Region Memory::AllocateLargeSegment(size_t size) {
  Mapping mapping = mappings_.TakeNearest(size);
  ReleaseSparesFor(RoundUp(size, PageSize()));
  mapping.Refit(size);
  in_use_ += mapping.region().size();
  return mapping.Release();
}

Region Memory::AllocateMapping(size_t size) {
  ReleaseSparesFor(RoundUp(size, PageSize()));
  const Region region = Mapping(size).Release();
  in_use_ += region.size();
  return region;
}

Region Memory::ShrinkSegment(Region segment, size_t size) {
  const Region kept = segments_.Shrink(segment, size);
  in_use_ -= segment.size() - kept.size();
  return kept;
}

void Memory::Retire(Region region) {
  in_use_ -= region.size();
  retired_bytes_ += region.size();
  retired_.push_back({region, grace_periods_.epoch()});
}

void Memory::Reclaim() {
  if (retired_.empty()) return;
  // The request comes first: if it is turned down, one is under way and will wake the writer.
  if (retired_.back().epoch == grace_periods_.epoch()) grace_periods_.Request();
  FreeThrough(grace_periods_.safe_epoch());
}

void Memory::ReclaimAll() {
  grace_periods_.Await();
  FreeThrough(grace_periods_.safe_epoch());
}

bool Memory::ReleaseSurplus() {
  // Enough to ride out the swings of steady writing without page faults.
  const size_t kept = std::max(limit_ / 32, 4 * segment_size());
  if (spare_bytes() <= kept) return false;
  if (mappings_.spare_bytes() > spare_bytes() / 3) return mappings_.ReleaseSpare();
  return (segments_.spare_bytes() > tables_.spare_bytes() ? segments_ : tables_).ReleaseSpare();
}

Region Memory::Take(BlockPool& pool) {
  if (pool.spare_bytes() == 0) ReleaseSparesFor(pool.block_size());
  const Region block = pool.Take(untouched());
  in_use_ += block.size();
  return block;
}

void Memory::ReleaseSparesFor(size_t size) {
  while (untouched() < size) {
    Check(mappings_.ReleaseSpare() || tables_.ReleaseSpare() || segments_.ReleaseSpare(),
          "room is made before it is taken");
  }
}

void Memory::FreeThrough(rcu::GracePeriods::Epoch epoch) {
  for (; !retired_.empty() && retired_.front().epoch <= epoch; retired_.pop_front()) {
    const Region region = retired_.front().region;
    retired_bytes_ -= region.size();
    if (segments_.Contains(region.data())) {
      segments_.Free(region);
    } else if (tables_.Contains(region.data())) {
      tables_.Free(region);
    } else {
      mappings_.Free(region);
    }
  }
}

}  // namespace lull::store
