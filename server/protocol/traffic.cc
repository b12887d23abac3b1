#include "server/protocol/traffic.h"

#include <algorithm>

namespace lull::protocol {

TrafficCounters& TrafficMeter::AddWorker() {
  const std::lock_guard lock(mutex_);
  return workers_.emplace_back();
}

uint64_t TrafficMeter::Total(Counter TrafficCounters::*counter) const {
  const std::lock_guard lock(mutex_);
  uint64_t total = 0;
  for (const TrafficCounters& worker : workers_) total += (worker.*counter).value();
  return total;
}

uint64_t TrafficMeter::OpenConnections() const {
  const uint64_t closed = Total(&TrafficCounters::connections_closed);
  return std::max(Total(&TrafficCounters::connections_opened), closed) - closed;
}

}  // namespace lull::protocol
