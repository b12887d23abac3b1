#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <string_view>
#include <utility>

#include "server/rcu/grace_periods.h"
#include "server/store/item/clock.h"
#include "server/store/item/key.h"

namespace lull::store {

// Memory by kind, in bytes. The kinds do not overlap.
struct MemoryStats {
  size_t items = 0;
  size_t slack = 0;  // the rest of the segments
  size_t index = 0;
  size_t eviction_state = 0;
  size_t awaiting_reclamation = 0;
  size_t spare = 0;

  std::array<std::pair<std::string_view, size_t>, 6> ByKind() const {
    return {{{"items", items},
             {"slack", slack},
             {"index", index},
             {"eviction_state", eviction_state},
             {"awaiting_reclamation", awaiting_reclamation},
             {"spare", spare}}};
  }

  size_t total() const {
    return items + slack + index + eviction_state + awaiting_reclamation + spare;
  }
};

struct ChangeCounts {
  uint64_t sets = 0;
  uint64_t deletes = 0;
  uint64_t evictions = 0;
  uint64_t expiries = 0;
  uint64_t refusals = 0;  // of writes, for lack of room
};

// A flush that has been put off.
struct PendingFlush {
  Database database = 0;
  Time time = kNever;
};

struct Stats {
  std::array<size_t, kDatabases> items_by_database{};
  std::array<size_t, kDatabases> expiring_by_database{};  // of those, how many have an expiry
  uint64_t hits = 0;
  uint64_t misses = 0;
  ChangeCounts changes;
  MemoryStats memory;
  rcu::GracePeriodStats grace_periods;
  PendingFlush pending_flush;

  size_t items() const { return std::reduce(items_by_database.begin(), items_by_database.end()); }
};

}  // namespace lull::store
