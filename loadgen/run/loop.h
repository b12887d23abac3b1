#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "loadgen/drivers/driver.h"
#include "loadgen/measures/tally.h"
#include "loadgen/workload/samplers.h"
#include "loadgen/workload/sources.h"

namespace lull::loadgen {

// One thread's orders for one stretch of load.
struct Shift {
  size_t connections = 1;
  size_t depth = 1;
  Clock::time_point origin = Clock::now();  // of the timeline
  Clock::time_point end = Clock::time_point::max();
  // Requests that were due before the end may still be sent for this long after it.
  Clock::duration overtime{0};
  uint64_t max_requests = UINT64_MAX;
  bool stops_on_error = false;
  // Without these the loop is closed: a request is due as soon as there is room for it.
  std::optional<Arrivals> arrivals{};
};

// What a running loop shows to other threads.
struct alignas(64) Gauge {
  std::atomic<uint64_t> operations = 0;
  std::atomic<uint64_t> errors = 0;
};

// Sends requests as they fall due, with at most `depth` in flight on each connection. One that has
// to wait for room keeps its due time, so a stall counts against every request that it delays.
// Returns, or passes on what the source throws, only when all that were sent have ended.
Tally RunLoop(Driver& driver, Source& source, const Shift& shift,
              const std::atomic<bool>& interrupted, Gauge& gauge);

}  // namespace lull::loadgen
