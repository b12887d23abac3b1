#include "client/transport/connection.h"

#include <algorithm>
#include <limits>
#include <string>

namespace lull {
inline namespace client_v1 {
namespace {

// Protocol Buffers cannot encode 2 GiB. The margin is for the batch around an operation.
constexpr size_t kMaxRequestBytes = std::numeric_limits<int32_t>::max() - 1024;

std::optional<Error> Admit(Call& call, PendingBudget& budget, std::chrono::milliseconds timeout) {
  if (timeout.count() <= 0)
    return Error{ErrorCode::kDeadlineExceeded, "the call was given no time"};
  if (call.request_bytes() > kMaxRequestBytes) {
    return Error{ErrorCode::kResourceExhausted, "the request passes gRPC's limit of 2 GiB"};
  }
  return call.Admit(budget, Clock::now() + timeout);
}

}  // namespace

Connection::Connection(Placement& placement, const ClientOptions& options,
                       const std::function<void(size_t)>& on_stream_end)
    : default_timeout_(options.timeout) {
  for (size_t node = 0; node < placement.size(); ++node) {
    nodes_.emplace_back(placement, node, options, queue_, [=] { on_stream_end(node); });
  }
  thread_ = std::thread([this] { Run(); });
}

void Connection::Submit(size_t node, AnyCall any_call, Timeout timeout) {
  Call& call = BaseOf(any_call);
  if (auto refusal = Admit(call, nodes_[node].budget(), TimeFor(timeout))) {
    call.Fail(std::move(*refusal));
    return;
  }
  std::unique_lock lock(mutex_);
  if (close_requested_) {
    lock.unlock();
    call.Fail({ErrorCode::kCancelled, "the client is being destroyed"});
    return;
  }
  inbox_.emplace_back(&nodes_[node], std::move(any_call));
  Wake(std::move(lock));
}

void Connection::Watch(size_t node, std::shared_ptr<Subscription> subscription) {
  std::unique_lock lock(mutex_);
  if (close_requested_) return;
  new_watches_.emplace_back(&nodes_[node], std::move(subscription));
  Wake(std::move(lock));
}

void Connection::Close() {
  std::unique_lock lock(mutex_);
  close_requested_ = true;
  Wake(std::move(lock));
  thread_.join();
}

void Connection::Wake(std::unique_lock<std::mutex> lock) {
  if (std::exchange(wake_pending_, true)) return;
  lock.unlock();  // or the thread would wake only to wait for the mutex
  // A deadline of "now" would be rounded up to the next millisecond. The past fires at once.
  alarm_.Set(&queue_, gpr_inf_past(GPR_CLOCK_MONOTONIC), &on_wake_);
}

void Connection::Run() {
  void* tag = nullptr;
  bool ok = false;
  Clock::time_point due = Clock::time_point::max();
  while (!closing_ || !TryClose()) {
    if (queue_.AsyncNext(&tag, &ok, ToGrpcDeadline(due)) == grpc::CompletionQueue::GOT_EVENT) {
      // A copy, since a completion may destroy the object that holds it.
      const Completion completion = *static_cast<Completion*>(tag);
      completion(ok);
    }
    const Clock::time_point now = Clock::now();
    due = Clock::time_point::max();
    for (Node& node : nodes_) due = std::min(due, node.Advance(now));
    due = std::min(due, AdvanceWatches());
  }
  ShutDownAndDrain(queue_);
}

void Connection::TakeInbox() {
  {
    const std::lock_guard lock(mutex_);
    taken_.swap(inbox_);
    for (auto& [node, subscription] : new_watches_)
      watches_.emplace_back(node->stubs(), queue_, std::move(subscription));
    new_watches_.clear();
    closing_ = close_requested_;
    wake_pending_ = false;
  }
  for (auto& [node, call] : taken_) node->Start(std::move(call));
  taken_.clear();
}

bool Connection::TryClose() {
  bool closed = watches_.empty();
  for (Node& node : nodes_) closed = node.TryClose() && closed;
  return closed;
}

Clock::time_point Connection::AdvanceWatches() {
  Clock::time_point due = Clock::time_point::max();
  for (auto watch = watches_.begin(); watch != watches_.end();) {
    if (closing_) watch->Cancel();
    const std::optional<Clock::time_point> next = watch->Advance();
    due = std::min(due, next.value_or(due));
    watch = next ? std::next(watch) : watches_.erase(watch);
  }
  return due;
}

}  // namespace client_v1
}  // namespace lull
