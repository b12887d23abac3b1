#pragma once

#include <cstddef>
#include <functional>

#include "loadgen/driver.h"
#include "loadgen/sources.h"
#include "loadgen/tally.h"

namespace lull::loadgen {

// Whether to start another request, given the tally so far and the time.
using KeepGoing = std::function<bool(const Tally&, Clock::time_point)>;

// Keeps `depth` requests in flight on each of the driver's connections, until the source runs dry
// or `keep_going` says no. Then waits for those in flight, so that every request is counted.
Tally RunClosedLoop(Driver& driver, size_t connections, size_t depth, Source& source,
                    const KeepGoing& keep_going);

}  // namespace lull::loadgen
