#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "common/descriptor.h"
#include "common/threads.h"
#include "server/access/tls_identity.h"
#include "server/protocol/context.h"
#include "server/protocol/session.h"

namespace lull::net {

// How to serve the connections of one listener.
struct Service {
  protocol::SessionFactory make_session{};  // the grpcpp engine needs none
  bool tls = false;                         // whether its connections speak TLS
  uint16_t port = 0;
};

// Worker threads, and the connections that they are given.
//
// The writer calls into the workers, so it must be stopped between Stop() and destruction.
class Engine {
 public:
  virtual ~Engine() = default;

  // For one thread, which is done before Drain(). `service` outlives the workers.
  virtual void Adopt(Descriptor socket, const Service& service) = 0;
  // Whether the engine counts each connection that it closes.
  virtual bool counts_closes() const = 0;

  // These are for the main thread. Requests that have begun may go on until `deadline`.
  virtual void Drain(Instant deadline) = 0;
  // Waits for a drain to end.
  virtual void Stop() = 0;
};

// Starts a thread for each of an engine's workers. If one cannot start, stops the rest and throws.
template <class Workers>
void StartWorkers(Engine& engine, Workers& workers, const std::vector<ThreadPlan>& threads) try {
  for (size_t i = 0; i < threads.size(); ++i) workers[i].Start(threads[i]);
} catch (...) {
  engine.Drain({});
  engine.Stop();
  throw;
}

// Serves any protocols on Asio event loops, one for each plan.
std::unique_ptr<Engine> StartAsioEngine(const protocol::Backend& backend,
                                        const std::vector<ThreadPlan>& threads, bool use_io_uring);
// Serves gRPC through the gRPC library. `tls` may be null. Some builds leave it out.
std::unique_ptr<Engine> StartGrpcppEngine(const protocol::Backend& backend,
                                          const std::vector<ThreadPlan>& threads, TlsSource* tls);

}  // namespace lull::net
