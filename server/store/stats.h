#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>

#include "server/rcu/grace_periods.h"
#include "server/store/key.h"

namespace lull::store {

// Memory by kind, in bytes. The kinds do not overlap.
struct MemoryStats {
  size_t items = 0;
  size_t slack = 0;  // the rest of the segments
  size_t index = 0;
  size_t eviction_state = 0;
  size_t awaiting_reclamation = 0;
  size_t spare = 0;

  size_t total() const {
    return items + slack + index + eviction_state + awaiting_reclamation + spare;
  }
};

struct ChangeCounts {
  uint64_t sets = 0;
  uint64_t deletes = 0;
  uint64_t evictions = 0;
  uint64_t expiries = 0;
};

struct Stats {
  std::array<size_t, kDatabases> items_by_database{};
  std::array<size_t, kDatabases> expiring_by_database{};  // of those, how many have an expiry
  uint64_t hits = 0;
  uint64_t misses = 0;
  ChangeCounts changes;
  MemoryStats memory;
  rcu::GracePeriodStats grace_periods;

  size_t items() const { return std::reduce(items_by_database.begin(), items_by_database.end()); }
};

}  // namespace lull::store
