#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <mutex>

#include "server/protocol/command_counters.h"
#include "server/protocol/counter.h"
#include "server/protocol/protocol.h"
#include "server/protocol/unsupported_commands.h"

namespace lull::protocol {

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
  static constexpr size_t kMaxRedisCommands = 256;

  // For `count` requests that were run together.
  void NoteRequests(Protocol protocol, Path path, std::chrono::nanoseconds time, size_t count);

  Counter connections_opened;
  Counter connections_closed;
  Counter connections_refused;
  Counter bytes_received;  // the grpcpp engine counts no bytes
  Counter bytes_sent;
  Counter text_commands;                                          // Redis and memcached
  std::array<std::array<Latencies<Counter>, 2>, 3> latencies;     // by protocol and path
  std::array<CommandCounters, kMaxRedisCommands> redis_commands;  // by their numbers
};

// Sums the threads' counts on demand. Thread-safe.
class TrafficMeter {
 public:
  TrafficCounters& AddThread();
  // For the writer thread alone.
  TrafficCounters& writer() { return writer_; }

  uint64_t Total(Counter TrafficCounters::*counter) const;
  uint64_t OpenConnections() const;
  Latencies<uint64_t> TotalLatencies(Protocol protocol, Path path) const;
  CommandFigures<uint64_t> TotalOfRedisCommand(size_t number) const;

  UnsupportedCommands& unsupported() { return unsupported_; }

 private:
  mutable std::mutex mutex_;
  std::deque<TrafficCounters> threads_;
  TrafficCounters& writer_ = AddThread();
  alignas(64) UnsupportedCommands unsupported_;  // any thread writes it
};

}  // namespace lull::protocol
