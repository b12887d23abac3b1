#pragma once

#include <functional>
#include <list>
#include <memory>
#include <string>
#include <variant>

#include "client/calls/pending_budget.h"
#include "client/fleet/placement.h"
#include "client/loop/pipeline.h"
#include "client/loop/unary_runner.h"
#include "client/loop/watch_stream.h"

namespace lull {
inline namespace client_v1 {

using AnyCall = std::variant<std::unique_ptr<PipelinedCall>, std::unique_ptr<UnaryCall>,
                             std::unique_ptr<AnsweredCall>>;

inline Call& BaseOf(const AnyCall& call) {
  return std::visit([](const auto& pointer) -> Call& { return *pointer; }, call);
}

// One server, and the calls and watches that are on their way to it. Other than budget(), it is for
// turns of the event loop alone.
//
// As one of several, it is probed when a call meets an outage. If the probe gets no answer either,
// the node is dead: its calls fail at once, and probes go on until one does.
class Node final : private Call::Witness, private Rpc::Listener {
 public:
  struct Plan {
    Placement& placement;
    size_t index;
    const ClientOptions& options;
    std::function<void()> on_stream_end;  // as for Pipeline
  };

  Node(Plan plan, std::unique_ptr<Channel> channel, Courier& courier);

  PendingBudget& budget() { return budget_; }

  void Start(AnyCall call);
  void Watch(std::shared_ptr<Subscription> subscription);
  // Returns when to call it again, besides after each of the above and each activity.
  Clock::time_point Advance(Clock::time_point now);
  // Ends the watches and probes. Returns whether every call has ended too.
  bool TryClose();

 private:
  Clock::time_point AdvanceWatches(Clock::time_point now);

  Error OnFailure(const Error& error) override;
  void SendProbe();
  bool OnMessage(std::string_view /*message*/) override { return true; }
  void OnEnd(RpcStatus status) override;

  Placement& placement_;
  const size_t index_;
  const bool fails_fast_;
  Courier& courier_;
  PendingBudget budget_;
  const std::unique_ptr<Channel> channel_;
  Pipeline pipeline_;
  UnaryRunner unary_runner_;
  std::list<WatchStream> watches_;

  std::unique_ptr<Rpc> probe_;
  Clock::time_point probe_deadline_;
  std::string outage_;  // the error that set off the probes
  bool dead_ = false;
  bool closing_ = false;
};

}  // namespace client_v1
}  // namespace lull
