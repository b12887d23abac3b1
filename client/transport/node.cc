#include "client/transport/node.h"

#include <utility>

#include "client/calls/errors.h"

namespace lull {
inline namespace client_v1 {
namespace {

// Apart from callers' timeouts, so that an impatient one cannot condemn a node.
constexpr std::chrono::seconds kProbeTimeout{1};

}  // namespace

Node::Node(Placement& placement, size_t index, const ClientOptions& options,
           grpc::CompletionQueue& queue, std::function<void()> on_stream_end)
    : placement_(placement),
      index_(index),
      fails_fast_(!options.wait_for_server),
      queue_(queue),
      budget_(options.max_pending_calls, options.max_pending_bytes),
      stubs_(placement.nodes()[index], options),
      pipeline_(stubs_, queue, std::move(on_stream_end)),
      unary_runner_(stubs_, queue) {}

void Node::Start(AnyCall any_call) {
  if (auto* answered = std::get_if<std::unique_ptr<AnsweredCall>>(&any_call)) {
    return (*answered)->Deliver();
  }
  Call& call = BaseOf(any_call);
  if (placement_.size() > 1) call.set_witness(*this);
  if (dead_ && fails_fast_) {
    call.Fail(
        {ErrorCode::kUnavailable, "it is taken for dead until it answers, after: " + outage_});
  } else if (auto* pipelined = std::get_if<std::unique_ptr<PipelinedCall>>(&any_call)) {
    pipeline_.Add(std::move(*pipelined));
  } else {
    unary_runner_.Start(std::get<std::unique_ptr<UnaryCall>>(std::move(any_call)));
  }
}

Clock::time_point Node::Advance(Clock::time_point now) {
  pipeline_.Advance(now);
  if (dead_ && !probe_ && !closing_) {
    if (now < probe_deadline_) return std::min(pipeline_.next_deadline(), probe_deadline_);
    SendProbe();
  }
  return pipeline_.next_deadline();
}

bool Node::TryClose() {
  closing_ = true;
  if (probe_) probe_->context.TryCancel();
  return !probe_ && unary_runner_.idle() && pipeline_.TryClose();
}

void Node::OnFailure(Error& error) {
  if (IsOutage(error) && !dead_ && !probe_ && !closing_) {
    outage_ = error.message;
    SendProbe();
  }
  error = FromNode(placement_.nodes()[index_].label, std::move(error));
}

// It waits for a connection, and so ends as soon as the node is back.
void Node::SendProbe() {
  probe_ = std::make_unique<Probe>();
  stubs_.Prepare(probe_->context);
  probe_->context.set_wait_for_ready(true);
  probe_deadline_ = Clock::now() + kProbeTimeout;
  probe_->context.set_deadline(ToGrpcDeadline(probe_deadline_));
  stubs_.admin->AsyncStats(&probe_->context, {}, &queue_)
      ->Finish(&probe_->response, &probe_->status, &on_probed_);
}

// UNAVAILABLE is quick, so it need not condemn a node. But it does not clear one either: it also
// comes when the connection to a frozen one is given up.
void Node::OnProbed() {
  const grpc::StatusCode code = probe_->status.error_code();
  const bool silent = code == grpc::DEADLINE_EXCEEDED || (dead_ && code == grpc::UNAVAILABLE);
  probe_.reset();
  if (closing_) return;
  if (std::exchange(dead_, silent) != silent) placement_.SetDead(index_, silent);
}

}  // namespace client_v1
}  // namespace lull
