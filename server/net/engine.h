#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "server/protocol/context.h"
#include "server/protocol/session.h"

namespace lull::net {

// Worker threads and the ports that they serve. For the main thread.
//
// The writer calls into the workers, so it must be stopped between Stop() and destruction.
class Engine {
 public:
  virtual ~Engine() = default;

  // What it listens on, as "127.0.0.1:50051" or "[::1]:50051", in the order asked for.
  virtual std::vector<std::string> addresses() const = 0;

  // Stops accepting, and lets requests that have begun go on until `deadline`.
  virtual void Drain(protocol::Instant deadline) = 0;
  // Waits for a drain to end.
  virtual void Stop() = 0;
};

struct Service {
  std::string name;  // as in the setting NAME-port
  uint16_t port;
  protocol::SessionFactory make_session;
};

// Both throw std::runtime_error, which names the address and the cause, if they cannot listen.

// Serves any protocols on Asio event loops.
std::unique_ptr<Engine> StartAsioEngine(const protocol::Backend& backend, const std::string& host,
                                        const std::vector<Service>& services);
// Serves gRPC through the gRPC library.
std::unique_ptr<Engine> StartGrpcppEngine(const protocol::Backend& backend, const std::string& host,
                                          uint16_t port);

}  // namespace lull::net
