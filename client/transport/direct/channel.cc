#include "client/transport/direct/channel.h"

#include <algorithm>
#include <utility>

#include "client/calls/errors.h"

namespace lull {
inline namespace client_v1 {

// Until it ends, it is in one of the channel's two lists.
class DirectChannel::DirectRpc final : public Rpc, public Http2Session::Passenger {
 public:
  DirectRpc(DirectChannel& channel, RpcOptions options, Listener& listener)
      : Passenger(std::move(options), listener),
        channel_(channel),
        list_(&channel.waiting_),
        place_(list_->insert(list_->end(), this)) {}

  ~DirectRpc() override { Leave(); }

  bool writable() const override {
    return session_ != nullptr && !session_->fault() && unsent().empty();
  }

  void Send(std::span<const std::string_view> pieces) override {
    Queue(pieces);
    session_->Resume(id_);
  }

  void Start(Http2Session& session, Clock::time_point now) {
    list_ = &channel_.started_;
    list_->splice(list_->end(), channel_.waiting_, place_);
    session_ = &session;
    id_ = session.Start(*this, now);
  }

  // Ends it from this side.
  void Abort(Error error) {
    const Effect effect = session_ != nullptr ? Effect::kUnknown : Effect::kUnsent;
    Leave();
    End({std::move(error), effect});
  }

  void End(RpcStatus status) override {
    session_ = nullptr;
    Leave();
    channel_.shared_.on_activity();
    listener().OnEnd(std::move(status));
  }

 private:
  void OnAllSent() override {
    if (!has_one_request()) channel_.shared_.on_activity();
  }

  void Leave() {
    if (session_ != nullptr) std::exchange(session_, nullptr)->Cancel(id_);
    if (list_ != nullptr) std::exchange(list_, nullptr)->erase(place_);
  }

  DirectChannel& channel_;
  Rpcs* list_;
  const Rpcs::iterator place_;
  Http2Session* session_ = nullptr;
  Http2Session::StreamId id_ = 0;
};

DirectChannel::DirectChannel(NodeAddress node, Resolver& resolver, Http2Connection::Shared shared,
                             std::chrono::milliseconds max_backoff)
    : node_(std::move(node)),
      resolver_(resolver),
      shared_(std::move(shared)),
      max_backoff_(max_backoff) {}

std::unique_ptr<Rpc> DirectChannel::Open(RpcOptions options, Rpc::Listener& listener) {
  next_deadline_ = std::min(next_deadline_, options.deadline);
  return std::make_unique<DirectRpc>(*this, std::move(options), listener);
}

Clock::time_point DirectChannel::Advance(Clock::time_point now) {
  if (now >= next_deadline_) ExpireOverdue(now);
  if (dialer_ || (!waiting_.empty() && current() == nullptr)) Dial(now);
  if (!waiting_.empty()) StartWaiting(now);
  const Clock::time_point due = std::min(AdvanceConnections(now), next_deadline_);
  return dialer_ ? std::min(due, dialer_->due()) : due;
}

Http2Session* DirectChannel::current() const {
  if (connections_.empty()) return nullptr;
  Http2Connection& newest = *connections_.back();
  return newest.fault() || newest.session().spent() ? nullptr : &newest.session();
}

void DirectChannel::Dial(Clock::time_point now) {
  if (!dialer_) dialer_.emplace(node_, resolver_, shared_, max_backoff_);
  if (auto connection = dialer_->Advance(now)) {
    connections_.push_back(std::move(connection));
    dialer_.reset();
  } else if (dialer_->failure()) {
    for (auto next = waiting_.begin(); next != waiting_.end();) {
      DirectRpc& rpc = **next++;
      if (!rpc.options().wait_for_server) rpc.Abort(*dialer_->failure());
    }
  }
}

void DirectChannel::StartWaiting(Clock::time_point now) {
  Http2Session* const session = current();
  while (session != nullptr && session->has_room() && !waiting_.empty()) {
    DirectRpc& rpc = *waiting_.front();
    rpc.Start(*session, now);
    if (rpc.writable()) shared_.on_activity();
  }
}

void DirectChannel::ExpireOverdue(Clock::time_point now) {
  next_deadline_ = Clock::time_point::max();
  for (Rpcs* const rpcs : {&waiting_, &started_}) {
    for (auto next = rpcs->begin(); next != rpcs->end();) {
      DirectRpc& rpc = **next++;
      if (rpc.options().deadline <= now) {
        rpc.Abort(TimedOut(/*was_sent=*/rpcs == &started_));
      } else {
        next_deadline_ = std::min(next_deadline_, rpc.options().deadline);
      }
    }
  }
  next_deadline_ = std::max(next_deadline_, EarliestNextSweep(now));
}

Clock::time_point DirectChannel::AdvanceConnections(Clock::time_point now) {
  Clock::time_point due = Clock::time_point::max();
  for (auto next = connections_.begin(); next != connections_.end();) {
    const auto place = next++;
    Http2Connection& connection = **place;
    due = std::min(due, connection.Advance(now));
    Http2Session& session = connection.session();
    if (connection.fault()) {
      session.FailAll({ErrorCode::kUnavailable, "the connection was lost: " + *connection.fault()});
    }
    if (session.empty() && (connection.fault() || session.spent())) {
      connections_.erase(place);
      shared_.on_activity();  // for the RPCs that were waiting for room on it
    }
  }
  return due;
}

}  // namespace client_v1
}  // namespace lull
