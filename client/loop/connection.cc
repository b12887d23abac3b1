#include "client/loop/connection.h"

#include <algorithm>
#include <limits>
#include <string>

namespace lull {
inline namespace client_v1 {
namespace {

// Protocol Buffers cannot encode 2 GiB. The margin is for its framing.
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

Connection::Connection(Placement& placement, const ClientOptions& options, EventLoop* host,
                       const std::function<void(size_t)>& on_stream_end)
    : default_timeout_(options.timeout),
      waits_for_server_(options.wait_for_server),
      own_loop_(host == nullptr ? std::make_unique<EventLoop>(options) : nullptr),
      loop_(host == nullptr ? *own_loop_ : *host) {
  for (size_t node = 0; node < placement.size(); ++node) {
    slots_.push_back(&loop_.AddNode({placement, node, options, [=] { on_stream_end(node); }}));
  }
  if (own_loop_) own_loop_->Start();
}

void Connection::Submit(size_t node, AnyCall any_call, Timeout timeout) {
  Call& call = BaseOf(any_call);
  if (auto refusal = Admit(call, slots_[node]->node().budget(), TimeFor(timeout))) {
    call.Fail(std::move(*refusal));
  } else if (!loop_.Post(*slots_[node], any_call)) {
    call.Fail({ErrorCode::kCancelled, "the client is being destroyed"});
  }
}

std::shared_ptr<Subscription> Connection::Watch(size_t node, WatchOptions options,
                                                WatchCallback on_reply) {
  EventLoop::Slot& slot = *slots_[node];
  auto subscription = std::make_shared<Subscription>(std::move(options), std::move(on_reply),
                                                     [&loop = loop_, &slot] { loop.Stir(slot); });
  if (auto posted = subscription; !loop_.Post(slot, posted)) subscription->Cancel();
  return subscription;
}

}  // namespace client_v1
}  // namespace lull
