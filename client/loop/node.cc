#include "client/loop/node.h"

#include <algorithm>
#include <utility>

#include "client/calls/errors.h"

namespace lull {
inline namespace client_v1 {
namespace {

// Apart from callers' timeouts, so that an impatient one cannot condemn a node.
constexpr std::chrono::seconds kProbeTimeout{1};

}  // namespace

Node::Node(Plan plan, std::unique_ptr<Channel> channel, Courier& courier)
    : placement_(plan.placement),
      index_(plan.index),
      fails_fast_(!plan.options.wait_for_server),
      courier_(courier),
      budget_(plan.options.max_pending_calls, plan.options.max_pending_bytes),
      channel_(std::move(channel)),
      pipeline_(*channel_, !fails_fast_, std::move(plan.on_stream_end)),
      unary_runner_(*channel_, !fails_fast_) {}

void Node::Start(AnyCall any_call) {
  Call& call = BaseOf(any_call);
  call.set_courier(courier_);
  if (auto* answered = std::get_if<std::unique_ptr<AnsweredCall>>(&any_call)) {
    return (*answered)->Deliver();
  }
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

void Node::Watch(std::shared_ptr<Subscription> subscription) {
  watches_.emplace_back(*channel_, courier_, std::move(subscription));
}

Clock::time_point Node::Advance(Clock::time_point now) {
  pipeline_.Advance(now);
  Clock::time_point due = std::min(pipeline_.next_deadline(), AdvanceWatches(now));
  if (dead_ && !probe_ && !closing_) {
    if (now >= probe_deadline_) SendProbe();
    due = std::min(due, probe_deadline_);
  }
  return std::min(due, channel_->Advance(now));
}

bool Node::TryClose() {
  closing_ = true;
  probe_.reset();
  for (WatchStream& watch : watches_) watch.Cancel();
  watches_.clear();
  return unary_runner_.idle() && pipeline_.idle();
}

Clock::time_point Node::AdvanceWatches(Clock::time_point now) {
  Clock::time_point due = Clock::time_point::max();
  for (auto watch = watches_.begin(); watch != watches_.end();) {
    const std::optional<Clock::time_point> next = watch->Advance(now);
    due = std::min(due, next.value_or(due));
    watch = next ? std::next(watch) : watches_.erase(watch);
  }
  return due;
}

Error Node::OnFailure(const Error& error) {
  if (IsOutage(error) && !dead_ && !probe_ && !closing_) {
    outage_ = error.message;
    SendProbe();
  }
  return FromNode(placement_.nodes()[index_].label, error);
}

// It waits for a connection, and so ends as soon as the node is back.
void Node::SendProbe() {
  probe_deadline_ = Clock::now() + kProbeTimeout;
  probe_ = channel_->Open({"/lull.v1.Admin/Stats", "", probe_deadline_, /*wait_for_server=*/true},
                          *this);
}

// UNAVAILABLE is quick, so it need not condemn a node. But it does not clear one either: it also
// comes when the connection to a frozen one is given up.
void Node::OnEnd(RpcStatus status) {
  const bool silent = status.error && (status.error->code == ErrorCode::kDeadlineExceeded ||
                                       (dead_ && status.error->code == ErrorCode::kUnavailable));
  probe_.reset();
  if (std::exchange(dead_, silent) != silent) placement_.SetDead(index_, silent);
}

}  // namespace client_v1
}  // namespace lull
