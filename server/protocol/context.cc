#include "server/protocol/context.h"

#include <algorithm>
#include <utility>

#include "server/changes/watchers.h"

namespace lull::protocol {
namespace {

// Kept blocks stay resident, so they are held to a small share of both limits.
size_t KeptBytesPerWorker(const Backend& shared) {
  const size_t share = shared.store.options().memory_limit / 32;
  const size_t total = std::min(std::max<size_t>(share, 512 * 1024), shared.buffers.limit() / 16);
  return total / shared.workers;
}

}  // namespace

Context::Context(const Backend& shared, std::function<void()> schedule)
    : backend(shared),
      port(shared.store, shared.writer, std::move(schedule)),
      pool(shared.buffers, KeptBytesPerWorker(shared)),
      traffic(shared.traffic.AddThread()),
      tokens(shared.gate.tokens()) {
  watchers = std::make_unique<Watchers>(shared.changes, port);
}

Context::~Context() = default;

}  // namespace lull::protocol
