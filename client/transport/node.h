#pragma once

#include <functional>
#include <memory>
#include <string>
#include <variant>

#include "client/calls/pending_budget.h"
#include "client/fleet/placement.h"
#include "client/transport/pipeline.h"
#include "client/transport/unary_runner.h"

namespace lull {
inline namespace client_v1 {

using AnyCall = std::variant<std::unique_ptr<PipelinedCall>, std::unique_ptr<UnaryCall>,
                             std::unique_ptr<AnsweredCall>>;

inline Call& BaseOf(const AnyCall& call) {
  return std::visit([](const auto& pointer) -> Call& { return *pointer; }, call);
}

// One server, and the calls that are on their way to it. Other than budget() and stubs(), it is for
// the connection's thread alone.
//
// As one of several, it is probed when a call meets an outage. If the probe gets no answer either,
// the node is dead: its calls fail at once, and probes go on until one does.
class Node final : private Call::Witness {
 public:
  // `on_stream_end` is as for Pipeline.
  Node(Placement& placement, size_t index, const ClientOptions& options,
       grpc::CompletionQueue& queue, std::function<void()> on_stream_end);

  PendingBudget& budget() { return budget_; }
  Stubs& stubs() { return stubs_; }

  void Start(AnyCall call);
  // Returns when to call it again, besides after every Start() or completion.
  Clock::time_point Advance(Clock::time_point now);
  // Ends what no call needs. Returns whether nothing is left on the completion queue.
  bool TryClose();

 private:
  struct Probe {
    grpc::ClientContext context;
    v1::StatsResponse response;
    grpc::Status status;
  };

  void OnFailure(Error& error) override;
  void SendProbe();
  void OnProbed();

  Placement& placement_;
  const size_t index_;
  const bool fails_fast_;
  grpc::CompletionQueue& queue_;
  PendingBudget budget_;
  Stubs stubs_;
  Pipeline pipeline_;
  UnaryRunner unary_runner_;

  std::unique_ptr<Probe> probe_;
  Clock::time_point probe_deadline_;
  Completion on_probed_ = [this](bool) { OnProbed(); };
  std::string outage_;  // the error that set off the probes
  bool dead_ = false;
  bool closing_ = false;
};

}  // namespace client_v1
}  // namespace lull
