#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "loadgen/options.h"
#include "loadgen/workload/request.h"

namespace lull::loadgen {

// Speaks one protocol over one thread's connections. It knows nothing of pacing or statistics.
// Every request must be collected before the driver is destroyed.
class Driver {
 public:
  virtual ~Driver() = default;

  // Starts a request on its connection, at the latest in the next Collect. The driver borrows it
  // until Collect hands it back, which happens within the target's timeout.
  virtual void Send(Request& request) = 0;

  // Replaces `ended` with requests that have ended. Waits for one, though not past `deadline`, and
  // may return sooner with none.
  virtual void Collect(Clock::time_point deadline, std::vector<Request*>& ended) = 0;

  virtual uint64_t reconnects() const = 0;
};

// An RPC for each key, on the generated stubs.
std::unique_ptr<Driver> MakeUnaryDriver(const Target& target, size_t connections);

// The batch and pipeline modes, on the client library.
std::unique_ptr<Driver> MakeClientDriver(const Target& target, size_t connections);

// Redis and memcached. Throws std::runtime_error if the host has no address.
std::unique_ptr<Driver> MakeSocketDriver(const Target& target, size_t connections);

inline std::unique_ptr<Driver> MakeDriver(const Target& target, size_t connections) {
  if (target.protocol != Protocol::kGrpc) return MakeSocketDriver(target, connections);
  return target.mode == GrpcMode::kUnary ? MakeUnaryDriver(target, connections)
                                         : MakeClientDriver(target, connections);
}

}  // namespace lull::loadgen
