#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <mutex>

namespace lull::protocol {

// A count that one thread raises and any thread reads.
class Counter {
 public:
  void Add(uint64_t amount = 1) { count_.store(value() + amount, std::memory_order_relaxed); }
  uint64_t value() const { return count_.load(std::memory_order_relaxed); }

 private:
  std::atomic<uint64_t> count_ = 0;
};

// One worker's counts, on a cache line of their own. The grpcpp engine keeps none.
struct alignas(64) TrafficCounters {
  Counter connections_opened;
  Counter connections_closed;
  Counter connections_refused;
  Counter bytes_received;
  Counter bytes_sent;
  Counter text_commands;  // Redis and memcached
};

// Sums the workers' counts on demand. Thread-safe.
class TrafficMeter {
 public:
  TrafficCounters& AddWorker();

  uint64_t Total(Counter TrafficCounters::*counter) const;
  uint64_t OpenConnections() const;

 private:
  mutable std::mutex mutex_;
  std::deque<TrafficCounters> workers_;
};

}  // namespace lull::protocol
