#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "client/transport/direct/connection.h"
#include "client/transport/direct/resolver.h"

namespace lull {
inline namespace client_v1 {

// Makes connections to one node: it looks up the name, and tries each address until a server has
// sent its settings. If none does, it starts over after a growing pause, for as long as it lives.
class Dialer {
 public:
  Dialer(const NodeAddress& node, Resolver& resolver, const Http2Connection::Shared& shared,
         std::chrono::milliseconds max_backoff);

  // Gives the connection once there is one. Call it after each activity, and at due().
  std::unique_ptr<Http2Connection> Advance(Clock::time_point now);
  Clock::time_point due() const { return due_; }
  // Set from the first round that fails.
  const std::optional<Error>& failure() const { return failure_; }

 private:
  enum class Phase : uint8_t { kPausing, kResolving, kConnecting };

  // False if the attempt has failed.
  bool Try(Clock::time_point now);
  void Pause(std::string message, Clock::time_point now);

  const NodeAddress& node_;
  Resolver& resolver_;
  const Http2Connection::Shared& shared_;
  const std::chrono::milliseconds max_backoff_;
  const std::shared_ptr<const Resolver::Receiver> on_resolved_;

  Phase phase_ = Phase::kPausing;
  Clock::time_point due_;
  std::chrono::duration<double> backoff_ = kFirstBackoff;
  std::optional<Error> failure_;

  std::optional<FoundAddresses> addresses_;  // those of this round that have not failed
  std::unique_ptr<Http2Connection> attempt_;
  Clock::time_point attempted_at_;
  std::string first_fault_;
};

}  // namespace client_v1
}  // namespace lull
