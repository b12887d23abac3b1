#pragma once

#include <chrono>
#include <climits>
#include <cstddef>
#include <functional>
#include <memory>

#include "server/access/access.h"
#include "server/buffers/buffer_budget.h"
#include "server/buffers/buffer_pool.h"
#include "server/dispatch/port.h"
#include "server/dispatch/writer_thread.h"
#include "server/protocol/traffic.h"
#include "server/store/store.h"

namespace lull {
class ChangeFeed;
class Trackers;
class Watchers;
namespace script {
class Engine;
}
}  // namespace lull

namespace lull::protocol {

// No request is longer, unless it takes that to hold one item.
inline constexpr size_t kMaxBatchedRequestSize = 64 * 1024 * 1024;

struct ConnectionLimits {
  unsigned max_count = UINT_MAX;
  std::chrono::milliseconds handshake_timeout{10'000};
  std::chrono::milliseconds idle_timeout{0};  // 0 for none
};

// What all workers share.
struct Backend {
  store::Store& store;
  dispatch::WriterThread& writer;
  BufferBudget& buffers;
  ChangeFeed& changes;
  TrafficMeter& traffic;
  Gate& gate;
  const unsigned workers;
  const ConnectionLimits connection_limits{};
  script::Engine* const scripts = nullptr;  // for the writer alone; null if they are off
  const Instant started_at = std::chrono::steady_clock::now();

  Instant::duration Uptime() const { return std::chrono::steady_clock::now() - started_at; }
};

// What one worker gives the requests that it serves.
struct Context {
  // `schedule` is as for dispatch::Port.
  Context(const Backend& shared, std::function<void()> schedule);
  ~Context();

  const Backend& backend;
  // These may be in the port's queue, and so must outlive the port.
  std::unique_ptr<Watchers> watchers;
  std::unique_ptr<Trackers> trackers;
  dispatch::Port port;
  BufferPool pool;
  TrafficCounters& traffic;
  Reloadable<Tokens>::Follower tokens;
  bool draining = false;
};

}  // namespace lull::protocol
