#pragma once

#include <memory>

#include "server/admin/subject.h"
#include "server/buffers/buffer_budget.h"
#include "server/net/acceptor.h"
#include "server/net/engine.h"
#include "server/settings/settings.h"

namespace lull {

// Serves the admin port from Start() until it is destroyed. Its threads, buffers and limits are its
// own, so it answers while the server loads, saves or is overwhelmed.
class AdminPort {
 public:
  static constexpr unsigned kMaxConnections = 256;

  // Throws if it cannot listen. `tls` may be null.
  AdminPort(const Settings& settings, const admin::Subject& subject, const TlsSource* tls);
  ~AdminPort();

  void Start() { acceptor_.Start(); }

 private:
  BufferBudget buffers_;
  protocol::TrafficMeter traffic_;
  const protocol::Backend backend_;
  net::Acceptor acceptor_{backend_};
  std::unique_ptr<net::Engine> engine_;
};

}  // namespace lull
