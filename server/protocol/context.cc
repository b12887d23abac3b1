#include "server/protocol/context.h"

#include <algorithm>
#include <utility>

#include "common/units.h"
#include "server/changes/trackers.h"
#include "server/changes/watchers.h"

namespace lull::protocol {
namespace {

// No other thread can free these, so all workers together have only a sliver of the budget.
size_t KeptBytesPerWorker(const Backend& shared) {
  return std::min(64 * kKiB, shared.buffers.limit() / 64 / shared.workers);
}

// Shelved blocks stay resident until they are in somebody's way, so one worker's are held to a
// small share of both limits.
size_t ShelvedBytesPerWorker(const Backend& shared) {
  const size_t share = shared.store.options().memory_limit / 16;
  return std::min(std::max(share, 512 * kKiB), shared.buffers.limit() / 8);
}

}  // namespace

Context::Context(const Backend& shared, std::function<void()> schedule)
    : backend(shared),
      port(shared.store, shared.writer, std::move(schedule)),
      pool(shared.buffers, KeptBytesPerWorker(shared), ShelvedBytesPerWorker(shared)),
      traffic(shared.traffic.AddThread()),
      tokens(shared.gate.tokens()) {
  watchers = std::make_unique<Watchers>(shared.changes, port, Audience::kWatches);
  trackers = std::make_unique<Trackers>(shared.store, shared.changes, port, pool, shared.workers);
}

Context::~Context() = default;

}  // namespace lull::protocol
