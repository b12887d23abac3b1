#pragma once

#include <cstddef>
#include <deque>
#include <functional>

#include "common/mapping.h"
#include "server/rcu/grace_periods.h"
#include "server/store/memory/block_pool.h"
#include "server/store/memory/mapping_pool.h"

namespace lull::store {

// The memory limit, and the only source of the store's memory. For the writer alone.
//
// Every byte is in use, retired (awaiting a grace period), spare (free but resident) or untouched.
// The first three never add up to more than the limit.
class Memory {
 public:
  Memory(size_t limit, size_t table_size, std::function<void()> on_reclaimable);
  ~Memory();

  size_t limit() const { return limit_; }
  size_t segment_size() const { return segments_.block_size(); }
  size_t table_size() const { return tables_.block_size(); }
  size_t available() const { return limit_ - in_use_ - retired_bytes_; }
  size_t retired_bytes() const { return retired_bytes_; }
  size_t spare_bytes() const {
    return segments_.spare_bytes() + tables_.spare_bytes() + mappings_.spare_bytes();
  }
  rcu::GracePeriodStats grace_period_stats() const { return grace_periods_.stats(); }

  // The caller makes sure that enough is available(). Only a mapping comes zeroed.
  Region AllocateSegment() { return Take(segments_); }
  Region AllocateLargeSegment(size_t size);
  Region AllocateTable() { return Take(tables_); }
  Region AllocateMapping(size_t size);

  bool InPooledSegment(const void* address) const { return segments_.Contains(address); }
  // Frees the unused end of a pooled segment at once: no reader has been there.
  Region ShrinkSegment(Region segment, size_t size);

  // Frees a region, which must be unpublished by now, after a grace period. The writer itself may
  // go on reading it until the next of the two calls below.
  void Retire(Region region);
  // Frees what has become safe, and asks for a grace period for the rest.
  void Reclaim();
  // Blocks for a grace period, then frees all that was retired.
  void ReclaimAll();

  // Gives a spare back to the kernel if there are many. True if it did.
  bool ReleaseSurplus();

 private:
  struct Retired {
    Region region;
    rcu::GracePeriods::Epoch epoch;
  };

  size_t untouched() const { return available() - spare_bytes(); }
  Region Take(BlockPool& pool);
  void ReleaseSparesFor(size_t size);
  void FreeThrough(rcu::GracePeriods::Epoch epoch);

  const size_t limit_;
  BlockPool segments_;
  BlockPool tables_;
  MappingPool mappings_;
  size_t in_use_ = 0;
  size_t retired_bytes_ = 0;
  std::deque<Retired> retired_;  // oldest first
  rcu::GracePeriods grace_periods_;
};

}  // namespace lull::store
