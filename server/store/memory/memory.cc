#include "server/store/memory/memory.h"

#include <algorithm>
#include <bit>
#include <limits>
#include <utility>

#include "common/check.h"
#include "common/units.h"

namespace lull::store {
namespace {

constexpr size_t kRegionsPerReclaim = 256;
constexpr size_t kQuickToRelease = 2 * kMiB;
// Beyond these, a part-used huge page wastes at most a ninth of the tables' memory.
constexpr size_t kSmallTableChunks = 8;
// The spares that a burst of splits leaves would be a large share of a small index.
constexpr size_t kSpareTableBytes = 128 * kKiB;

// A few segments are always part-filled or held in reserve, so there must be many. But small ones
// waste more at their ends, and each costs a little to track.
size_t SegmentSizeFor(size_t limit) {
  const size_t smallest = std::clamp(limit / 128, 16 * kKiB, 64 * kKiB);
  const size_t largest = std::clamp(limit / 2048, 2 * kMiB, 2 * kGiB);  // offsets have 32 bits
  return std::bit_floor(std::clamp(limit / 256, smallest, largest));
}

}  // namespace

// A shrunk segment keeps over half of its address space resident, hence twice the limit.
Memory::Memory(size_t limit, size_t page_size, size_t table_size,
               std::function<void()> on_reclaimable)
    : limit_(limit),
      page_size_(page_size),
      segments_(WholePages(SegmentSizeFor(limit)), 2 * limit),
      table_pages_(WholePages(table_size), limit, kSmallTableChunks),
      tables_(table_size, table_pages_.block_size()),
      grace_periods_(std::move(on_reclaimable)) {}

Memory::~Memory() {
  while (FreeOldest(std::numeric_limits<rcu::GracePeriods::Epoch>::max())) {
  }
}

Region Memory::AllocateLargeSegment(size_t size) {
  size = WholePages(size);
  Mapping mapping = mappings_.TakeNearest(size);
  ReleaseSparesFor(size);
  mapping.Refit(size);
  in_use_ += size;
  return mapping.Release();
}

Region Memory::AllocateTable() {
  if (tables_.free_bytes() == 0) tables_.Add(Take(table_pages_));
  return tables_.Take();
}

Region Memory::AllocateMapping(size_t size) {
  size = WholePages(size);
  ReleaseSparesFor(size);
  in_use_ += size;
  return Mapping(size).Release();
}

void Memory::Charge(size_t bytes) {
  ReleaseSparesFor(bytes);
  in_use_ += bytes;
  charged_bytes_ += bytes;
}

void Memory::Discharge(size_t bytes) {
  in_use_ -= bytes;
  charged_bytes_ -= bytes;
}

Region Memory::ShrinkSegment(Region segment, size_t size) {
  const Region kept = segments_.Shrink(segment, WholePages(size));
  in_use_ -= segment.size() - kept.size();
  return kept;
}

void Memory::Retire(Region region) {
  in_use_ -= region.size();
  retired_bytes_ += region.size();
  retired_.push_back({region, grace_periods_.epoch()});
}

bool Memory::Reclaim() {
  if (retired_.empty()) return false;
  // The request comes first: if it is turned down, one is under way and will wake the writer.
  if (retired_.back().epoch == grace_periods_.epoch()) grace_periods_.Request();
  const rcu::GracePeriods::Epoch safe = grace_periods_.safe_epoch();
  for (size_t i = 0; i < kRegionsPerReclaim; ++i) {
    if (!FreeOldest(safe)) return false;
  }
  return true;
}

bool Memory::TryReclaim(size_t bytes) {
  if (available() >= bytes) return true;
  const rcu::GracePeriods::Epoch safe = grace_periods_.safe_epoch();
  while (available() < bytes && FreeOldest(safe)) {
  }
  return available() >= bytes;
}

bool Memory::AwaitReclaim(size_t bytes) {
  if (!TryReclaim(bytes) && !retired_.empty()) grace_periods_.Await();
  return TryReclaim(bytes);
}

bool Memory::ReleaseSurplus() {
  if (segments_.releasing()) return segments_.ReleaseSome();
  if (!table_pages_.has_huge_pages() && table_pages_.spare_bytes() > kSpareTableBytes) {
    return table_pages_.ReleaseSome();
  }
  // Otherwise the small write that opens the next segment would release a segment's worth.
  const bool in_the_way =
      segment_size() > kQuickToRelease && !segments_.has_spare() && untouched() < segment_size();
  // Enough to ride out the swings of steady writing without page faults.
  const size_t kept = std::max(limit_ / 32, 4 * segment_size());
  if (spare_bytes() <= kept && !in_the_way) return false;
  if (mappings_.spare_bytes() > spare_bytes() / 3) return mappings_.ReleaseSpare();
  return PoolToRelease().ReleaseSome();
}

BlockPool& Memory::PoolToRelease() {
  const auto rank = [](const BlockPool& pool) {
    return std::pair(pool.has_spare_chunk(), pool.spare_bytes());
  };
  return rank(segments_) > rank(table_pages_) ? segments_ : table_pages_;
}

Region Memory::Take(BlockPool& pool) {
  if (!pool.has_spare()) ReleaseSparesFor(pool.block_size());
  const Region block = pool.Take(untouched());
  in_use_ += block.size();
  return block;
}

void Memory::ReleaseSparesFor(size_t size) {
  while (untouched() < size) {
    Check(mappings_.ReleaseSpare() || PoolToRelease().ReleaseSome(),
          "room is made before it is taken");
  }
}

bool Memory::FreeOldest(rcu::GracePeriods::Epoch safe) {
  if (retired_.empty() || retired_.front().epoch > safe) return false;
  const Region region = retired_.front().region;
  retired_.pop_front();
  retired_bytes_ -= region.size();
  if (segments_.Contains(region.data())) {
    segments_.Free(region);
  } else if (table_pages_.Contains(region.data())) {
    const Region page = tables_.Free(region);
    in_use_ = in_use_ + region.size() - page.size();
    if (!page.empty()) table_pages_.Free(page);
  } else {
    mappings_.Free(region);
  }
  return true;
}

}  // namespace lull::store
