#pragma once

#include <cstddef>
#include <deque>
#include <functional>

#include "common/mapping.h"
#include "server/rcu/grace_periods.h"
#include "server/store/memory/block_pool.h"
#include "server/store/memory/mapping_pool.h"
#include "server/store/memory/slab.h"

namespace lull::store {

// The memory limit, and the only source of the store's memory. For the writer alone.
//
// Every byte is in use, retired (awaiting a grace period), spare (free but resident) or untouched.
// The first three never add up to more than the limit.
class Memory {
 public:
  Memory(size_t limit, size_t page_size, size_t table_size, std::function<void()> on_reclaimable);
  ~Memory();

  size_t limit() const { return limit_; }
  size_t page_size() const { return page_size_; }
  size_t WholePages(size_t size) const { return RoundUp(size, page_size_); }
  size_t segment_size() const { return segments_.block_size(); }
  size_t table_size() const { return tables_.piece_size(); }
  // The most memory that allocating so many tables can take.
  size_t TableCost(size_t count) const { return WholePages(count * table_size()); }
  // What writes leave available, for the cleaner to copy survivors into. One segment would not do:
  // a victim that was shrunk pays back less than the whole one that its survivors may open.
  size_t reserve() const { return 2 * segment_size(); }
  // Whether a write would notice having to clean a whole segment itself.
  bool has_large_segments() const { return segment_size() >= size_t{256} * 1024; }

  size_t available() const { return limit_ - in_use_ - retired_bytes_; }
  size_t retired_bytes() const { return retired_bytes_; }
  size_t unused_bytes() const { return limit_ - in_use_; }  // those two together
  // In pages that hold other tables, and so count as in use.
  size_t free_table_bytes() const { return tables_.free_bytes(); }
  size_t spare_bytes() const {
    return segments_.spare_bytes() + table_pages_.spare_bytes() + mappings_.spare_bytes();
  }
  // No table lies below it.
  std::byte* tables_base() const { return table_pages_.base(); }
  rcu::GracePeriods& grace_periods() { return grace_periods_; }
  rcu::GracePeriodStats grace_period_stats() const { return grace_periods_.stats(); }

  // The caller makes sure that enough is available(). Only a mapping comes zeroed.
  Region AllocateSegment() { return Take(segments_); }
  Region AllocateLargeSegment(size_t size);
  Region AllocateTable();
  Region AllocateMapping(size_t size);

  // Count memory that comes from elsewhere. The caller of the first makes sure that it is
  // available().
  void Charge(size_t bytes);
  void Discharge(size_t bytes);
  size_t charged_bytes() const { return charged_bytes_; }

  bool InPooledSegment(const void* address) const { return segments_.Contains(address); }
  // Frees the unused end of a pooled segment at once: no reader has been there.
  Region ShrinkSegment(Region segment, size_t size);

  // Frees a region, which must be unpublished by now, after a grace period. The writer itself may
  // go on reading it until the next of the three calls below.
  void Retire(Region region);
  // Frees some of what has become safe, and asks for a grace period for the rest. True if there may
  // be more to free at once.
  bool Reclaim();
  // Frees what has become safe until `bytes` are available. False if that falls short.
  bool TryReclaim(size_t bytes);
  // The same, but blocks for a grace period if that can help.
  bool AwaitReclaim(size_t bytes);

  // Gives a little back to the kernel, if there are many spares or none of the right kind. True if
  // it did.
  bool ReleaseSurplus();

 private:
  struct Retired {
    Region region;
    rcu::GracePeriods::Epoch epoch;
  };

  size_t untouched() const { return available() - spare_bytes(); }
  Region Take(BlockPool& pool);
  BlockPool& PoolToRelease();
  void ReleaseSparesFor(size_t size);
  // False if it is not safe yet, or there is none.
  bool FreeOldest(rcu::GracePeriods::Epoch safe);

  const size_t limit_;
  const size_t page_size_;
  BlockPool segments_;
  BlockPool table_pages_;
  Slab tables_;
  MappingPool mappings_;
  size_t in_use_ = 0;
  size_t charged_bytes_ = 0;  // of those
  size_t retired_bytes_ = 0;
  std::deque<Retired> retired_;  // oldest first
  rcu::GracePeriods grace_periods_;
};

}  // namespace lull::store
