#pragma once

#include <array>
#include <chrono>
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
  size_t compression = 0;  // dictionaries and working memory
  size_t awaiting_reclamation = 0;
  size_t spare = 0;

  std::array<std::pair<std::string_view, size_t>, 7> ByKind() const {
    return {{{"items", items},
             {"slack", slack},
             {"index", index},
             {"eviction_state", eviction_state},
             {"compression", compression},
             {"awaiting_reclamation", awaiting_reclamation},
             {"spare", spare}}};
  }

  size_t total() const {
    return items + slack + index + eviction_state + compression + awaiting_reclamation + spare;
  }
};

struct ChangeCounts {
  uint64_t sets = 0;
  uint64_t deletes = 0;
  uint64_t evictions = 0;
  uint64_t expiries = 0;
  uint64_t refusals = 0;  // of writes, for lack of room
};

struct CompressionStats {
  // Of the values that are compressed now.
  size_t items = 0;
  size_t original_bytes = 0;
  size_t stored_bytes = 0;

  size_t hot_bytes = 0;  // of values that are left uncompressed because they are often read
  size_t dictionaries = 0;
  uint64_t trainings = 0;
  uint64_t compressions = 0;    // of items, so far
  uint64_t decompressions = 0;  // likewise, for reads or for good
  // The CPU time of the background thread, and an estimate of that of decompressing.
  std::chrono::nanoseconds compression_time{0};
  std::chrono::nanoseconds decompression_time{0};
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
  CompressionStats compression;
  rcu::GracePeriodStats grace_periods;
  PendingFlush pending_flush;

  size_t items() const { return std::reduce(items_by_database.begin(), items_by_database.end()); }
};

}  // namespace lull::store
