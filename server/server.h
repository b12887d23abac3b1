#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "server/access/secrets.h"
#include "server/admin/subject.h"
#include "server/admin_port.h"
#include "server/buffers/buffer_budget.h"
#include "server/changes/change_feed.h"
#include "server/dispatch/writer_thread.h"
#include "server/net/acceptor.h"
#include "server/net/engine.h"
#include "server/protocol/context.h"
#include "server/rcu/watchdog.h"
#include "server/script/engine.h"
#include "server/settings/settings.h"
#include "server/snapshot/keeper.h"
#include "server/store/store.h"

namespace lull {

// The whole server, put together from its settings. For the main thread. Failures are thrown as
// std::runtime_error, with one line for the user.
class Server {
 public:
  // Locks its files and binds its addresses, and logs nothing.
  explicit Server(Settings settings);
  ~Server() { Drain(); }

  // Loads any snapshot and begins to serve. False if `interrupted()` came true before that.
  bool Start(const std::function<bool()>& interrupted);
  // Reads the tokens and certificates again. `settings_were_read` is for the record.
  void Reload(bool settings_were_read);
  // Drains, and saves any snapshot.
  void Stop();

 private:
  struct Entrance;

  void AddDoors(const Entrance& entrance);
  net::Engine& EngineFor(bool is_grpc);
  void NoteCertificate();
  void Drain();

  const Settings settings_;
  Secrets secrets_{settings_};
  snapshot::Keeper keeper_{settings_.snapshot, settings_.restore};
  const rcu::Watchdog watchdog_;
  store::Store store_;
  BufferBudget buffers_{settings_.buffer_memory};
  ChangeFeed changes_{buffers_, settings_.max_value_size};
  script::Engine scripts_;
  dispatch::WriterThread writer_{store_, &changes_};
  protocol::TrafficMeter traffic_;
  const protocol::Backend backend_;
  admin::Subject subject_{backend_, admin::KeyAudienceFor(settings_)};
  std::optional<AdminPort> admin_port_;
  net::Acceptor acceptor_{backend_};
  // Each is started when a door first needs it.
  std::unique_ptr<net::Engine> asio_engine_;
  std::unique_ptr<net::Engine> grpcpp_engine_;
};

}  // namespace lull
