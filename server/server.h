#pragma once

#include <chrono>
#include <memory>
#include <vector>

#include "server/dispatch/writer_thread.h"
#include "server/net/engine.h"
#include "server/protocol/buffer_budget.h"
#include "server/protocol/change_feed.h"
#include "server/protocol/context.h"
#include "server/settings/settings.h"
#include "server/store/store.h"

namespace lull {

// The whole server, put together from its settings. It serves for as long as it lives, and drains
// as it is destroyed.
class Server {
 public:
  // Throws if it cannot start.
  explicit Server(const Settings& settings);
  ~Server() { Stop(); }

 private:
  void Listen(const Settings& settings);
  void Stop();

  const std::chrono::milliseconds drain_timeout_;
  store::Store store_;
  protocol::BufferBudget buffers_;
  protocol::ChangeFeed changes_{buffers_};
  dispatch::WriterThread writer_{store_, &changes_};
  protocol::TrafficMeter traffic_;
  const protocol::Backend backend_;
  std::vector<std::unique_ptr<net::Engine>> engines_;
};

}  // namespace lull
