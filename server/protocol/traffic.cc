#include "server/protocol/traffic.h"

#include <algorithm>
#include <bit>

namespace lull::protocol {

void TrafficCounters::NoteRequests(Protocol protocol, Path path, std::chrono::nanoseconds time,
                                   size_t count) {
  auto& [buckets, nanoseconds] =
      latencies[static_cast<size_t>(protocol)][static_cast<size_t>(path)];
  const uint64_t length = std::max<int64_t>(time.count(), 1);
  buckets[std::min<size_t>(std::bit_width((length - 1) / 1000), buckets.size() - 1)].Add(count);
  nanoseconds.Add(length * count);
}

TrafficCounters& TrafficMeter::AddThread() {
  const std::lock_guard lock(mutex_);
  return threads_.emplace_back();
}

uint64_t TrafficMeter::Total(Counter TrafficCounters::*counter) const {
  const std::lock_guard lock(mutex_);
  uint64_t total = 0;
  for (const TrafficCounters& thread : threads_) total += (thread.*counter).value();
  return total;
}

uint64_t TrafficMeter::OpenConnections() const {
  const uint64_t closed = Total(&TrafficCounters::connections_closed);
  return std::max(Total(&TrafficCounters::connections_opened), closed) - closed;
}

Latencies<uint64_t> TrafficMeter::TotalLatencies(Protocol protocol, Path path) const {
  const std::lock_guard lock(mutex_);
  Latencies<uint64_t> total;
  for (const TrafficCounters& thread : threads_) {
    const auto& part = thread.latencies[static_cast<size_t>(protocol)][static_cast<size_t>(path)];
    for (size_t i = 0; i < part.buckets.size(); ++i) total.buckets[i] += part.buckets[i].value();
    total.nanoseconds += part.nanoseconds.value();
  }
  return total;
}

CommandFigures<uint64_t> TrafficMeter::TotalOfRedisCommand(size_t number) const {
  const std::lock_guard lock(mutex_);
  CommandFigures<uint64_t> total;
  for (const TrafficCounters& thread : threads_) {
    const CommandCounters& part = thread.redis_commands[number];
    total.calls += part.calls.value();
    total.failed += part.failed.value();
    total.rejected += part.rejected.value();
    total.nanoseconds += part.nanoseconds.value();
  }
  return total;
}

}  // namespace lull::protocol
