#include "server/net/grpcpp/watch_counts.h"

#include "server/protocol/grpc/limits.h"

namespace lull::net {

WatchCounts::Place::Place(WatchCounts& counts, grpc_call* call)
    : counts_(counts), connection_(grpc_call_auth_context(call)) {}

WatchCounts::Place::~Place() {
  if (taken_) {
    const std::lock_guard lock(counts_.mutex_);
    if (--counts_.connections_[connection_].watches == 0) counts_.connections_.erase(connection_);
  }
  // Only now may another connection get the same address.
  grpc_auth_context_release(connection_);
}

bool WatchCounts::Place::TryTake() {
  if (connection_ == nullptr) return true;  // better no limit than one for all connections
  const std::lock_guard lock(counts_.mutex_);
  size_t& watches = counts_.connections_[connection_].watches;
  taken_ = watches < protocol::grpc::kMaxWatchesPerConnection;
  if (taken_) ++watches;
  return taken_;
}

bool WatchCounts::Place::was_refused() const {
  const std::lock_guard lock(counts_.mutex_);
  const auto count = counts_.connections_.find(connection_);
  return count != counts_.connections_.end() && count->second.refused;
}

void WatchCounts::Place::NoteRefusal() {
  const std::lock_guard lock(counts_.mutex_);
  const auto count = counts_.connections_.find(connection_);
  if (count != counts_.connections_.end()) count->second.refused = true;
}

}  // namespace lull::net
