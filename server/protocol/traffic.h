#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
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

enum class Protocol : uint8_t { kGrpc, kResp, kMemcache };
// Whether a request was answered in place, or went to the writer.
enum class Path : uint8_t { kReader, kWriter };

// How long requests took, from being parsed to having their replies composed.
template <class Count>
struct Latencies {
  // Bucket N is for up to 2^N microseconds, and the last for all that is longer.
  static constexpr size_t kBuckets = 24;

  std::array<Count, kBuckets> buckets{};
  Count nanoseconds{};
};

// One thread's counts, on cache lines of their own.
struct alignas(64) TrafficCounters {
  // For `count` requests that were run together.
  void NoteRequests(Protocol protocol, Path path, std::chrono::nanoseconds time, size_t count);

  Counter connections_opened;
  Counter connections_closed;
  Counter connections_refused;
  Counter bytes_received;  // the grpcpp engine counts no bytes
  Counter bytes_sent;
  Counter text_commands;                                       // Redis and memcached
  std::array<std::array<Latencies<Counter>, 2>, 3> latencies;  // by protocol and path
};

// Sums the threads' counts on demand. Thread-safe.
class TrafficMeter {
 public:
  TrafficCounters& AddThread();

  uint64_t Total(Counter TrafficCounters::*counter) const;
  uint64_t OpenConnections() const;
  Latencies<uint64_t> TotalLatencies(Protocol protocol, Path path) const;

 private:
  mutable std::mutex mutex_;
  std::deque<TrafficCounters> threads_;
};

}  // namespace lull::protocol
