#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "loadgen/options.h"
#include "loadgen/request.h"

namespace lull::loadgen {

// Speaks one protocol over one thread's connections. It knows nothing of pacing or statistics.
// Every request must be collected before the driver is destroyed.
class Driver {
 public:
  virtual ~Driver() = default;

  // Starts a request on its connection. The driver borrows it until Collect hands it back, which
  // happens within the target's timeout.
  virtual void Send(Request& request) = 0;

  // Waits until a request has ended, and replaces `ended` with one or more that have.
  virtual void Collect(std::vector<Request*>& ended) = 0;
};

// Get and Set, an RPC each, on the generated stubs.
std::unique_ptr<Driver> MakeUnaryDriver(const Target& target, size_t connections);

// The batch and pipeline modes, on the client library.
std::unique_ptr<Driver> MakeClientDriver(const Target& target, size_t connections);

inline std::unique_ptr<Driver> MakeDriver(const Target& target, size_t connections) {
  return target.mode == GrpcMode::kUnary ? MakeUnaryDriver(target, connections)
                                         : MakeClientDriver(target, connections);
}

}  // namespace lull::loadgen
