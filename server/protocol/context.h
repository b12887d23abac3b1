#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <functional>
#include <utility>

#include "server/dispatch/port.h"
#include "server/dispatch/writer_thread.h"
#include "server/protocol/buffer_budget.h"
#include "server/protocol/buffer_pool.h"
#include "server/protocol/traffic.h"
#include "server/store/store.h"

namespace lull::protocol {

// What all workers share.
struct Backend {
  store::Store& store;
  dispatch::WriterThread& writer;
  BufferBudget& buffers;
  TrafficMeter& traffic;
  const unsigned workers;
  const Instant started_at = std::chrono::steady_clock::now();
};

// What one worker gives the requests that it serves.
struct Context {
  // `schedule` is as for dispatch::Port.
  Context(const Backend& shared, std::function<void()> schedule)
      : backend(shared),
        port(shared.store, shared.writer, std::move(schedule)),
        pool(shared.buffers, KeptBytesPerWorker(shared)),
        traffic(shared.traffic.AddWorker()) {}

  const Backend& backend;
  dispatch::Port port;
  BufferPool pool;
  TrafficCounters& traffic;
  bool draining = false;

 private:
  // Kept blocks stay resident, so they are held to a small share of both limits.
  static size_t KeptBytesPerWorker(const Backend& shared) {
    const size_t share = shared.store.options().memory_limit / 32;
    const size_t total = std::min(std::max<size_t>(share, 512 * 1024), shared.buffers.limit() / 16);
    return total / shared.workers;
  }
};

}  // namespace lull::protocol
