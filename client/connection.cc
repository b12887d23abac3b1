#include "client/connection.h"

#include <algorithm>
#include <limits>
#include <string>

namespace lull {
inline namespace client_v1 {
namespace {

// Longer timeouts are cut to this, so that deadlines cannot overflow.
constexpr std::chrono::milliseconds kLongestTimeout = std::chrono::years(1);
// Protocol Buffers cannot encode 2 GiB. The margin is for the batch around an operation.
constexpr size_t kMaxRequestBytes = std::numeric_limits<int32_t>::max() - 1024;

}  // namespace

Connection::Connection(std::string_view address, const ClientOptions& options,
                       std::function<void()> on_stream_end)
    : default_timeout_(options.timeout),
      budget_(options.max_pending_calls, options.max_pending_bytes),
      stubs_(OpenChannel(address, options)),
      pipeline_(stubs_.cache, queue_, options.wait_for_server, std::move(on_stream_end)),
      unary_runner_(stubs_, queue_, options.wait_for_server),
      thread_([this] { Run(); }) {}

void Connection::Submit(AnyCall any_call, Timeout timeout) {
  Call& call = std::visit([](const auto& pointer) -> Call& { return *pointer; }, any_call);
  if (auto refusal = Admit(call, timeout.value_or(default_timeout_))) {
    call.Fail(std::move(*refusal));
    return;
  }
  std::unique_lock lock(mutex_);
  if (close_requested_) {
    lock.unlock();
    call.Fail({ErrorCode::kCancelled, "the client is being destroyed"});
    return;
  }
  inbox_.push_back(std::move(any_call));
  Wake(std::move(lock));
}

std::optional<Error> Connection::Admit(Call& call, std::chrono::milliseconds timeout) {
  if (timeout.count() <= 0)
    return Error{ErrorCode::kDeadlineExceeded, "the call was given no time"};
  if (call.request_bytes() > kMaxRequestBytes) {
    return Error{ErrorCode::kResourceExhausted, "the request passes gRPC's limit of 2 GiB"};
  }
  return call.Admit(budget_, Clock::now() + std::min(timeout, kLongestTimeout));
}

void Connection::Watch(std::shared_ptr<Subscription> subscription) {
  std::unique_lock lock(mutex_);
  if (close_requested_) return;
  new_watches_.push_back(std::move(subscription));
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
  Clock::time_point watches_due = Clock::time_point::max();
  while (!(closing_ && watches_.empty() && unary_runner_.idle() && pipeline_.TryClose())) {
    const gpr_timespec deadline = ToGrpcDeadline(std::min(pipeline_.next_deadline(), watches_due));
    if (queue_.AsyncNext(&tag, &ok, deadline) == grpc::CompletionQueue::GOT_EVENT) {
      // A copy, since a completion may destroy the object that holds it.
      const Completion completion = *static_cast<Completion*>(tag);
      completion(ok);
    }
    pipeline_.Advance();
    watches_due = AdvanceWatches();
  }
  queue_.Shutdown();
  while (queue_.Next(&tag, &ok)) {
  }
}

void Connection::TakeInbox() {
  {
    const std::lock_guard lock(mutex_);
    taken_.swap(inbox_);
    for (auto& subscription : new_watches_)
      watches_.emplace_back(stubs_.cache, queue_, std::move(subscription));
    new_watches_.clear();
    closing_ = close_requested_;
    wake_pending_ = false;
  }
  for (AnyCall& call : taken_) {
    if (auto* pipelined = std::get_if<std::unique_ptr<PipelinedCall>>(&call)) {
      pipeline_.Add(std::move(*pipelined));
    } else if (auto* unary = std::get_if<std::unique_ptr<UnaryCall>>(&call)) {
      unary_runner_.Start(std::move(*unary));
    } else {
      std::get<std::unique_ptr<AnsweredCall>>(call)->Deliver();
    }
  }
  taken_.clear();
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
