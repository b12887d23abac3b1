#pragma once

#include <chrono>
#include <list>
#include <memory>
#include <optional>

#include "client/transport/direct/dialer.h"
#include "client/transport/transport.h"

namespace lull {
inline namespace client_v1 {

// Puts RPCs on a connection, and dials when it has none that takes them. A connection that has had
// a GOAWAY stays until its own RPCs have ended.
class DirectChannel final : public Channel {
 public:
  DirectChannel(NodeAddress node, Resolver& resolver, Http2Connection::Shared shared,
                std::chrono::milliseconds max_backoff);

  std::unique_ptr<Rpc> Open(RpcOptions options, Rpc::Listener& listener) override;
  Clock::time_point Advance(Clock::time_point now) override;

 private:
  class DirectRpc;
  using Rpcs = std::list<DirectRpc*>;

  Http2Session* current() const;
  void Dial(Clock::time_point now);
  void StartWaiting(Clock::time_point now);
  void ExpireOverdue(Clock::time_point now);
  Clock::time_point AdvanceConnections(Clock::time_point now);

  const NodeAddress node_;
  Resolver& resolver_;
  const Http2Connection::Shared shared_;
  const std::chrono::milliseconds max_backoff_;

  std::optional<Dialer> dialer_;
  std::list<std::unique_ptr<Http2Connection>> connections_;  // the newest last
  Rpcs waiting_;                                             // for a connection, or for room on it
  Rpcs started_;
  Clock::time_point next_deadline_ = Clock::time_point::max();  // none is sooner
};

}  // namespace client_v1
}  // namespace lull
