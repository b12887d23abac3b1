#include "client/loop/pipeline.h"

#include <algorithm>
#include <unordered_set>

#include "client/calls/errors.h"
#include "client/calls/operations.h"
#include "client/loop/typed_calls.h"

namespace lull {
inline namespace client_v1 {
namespace {

// Every server takes requests of 512 KiB.
constexpr size_t kMaxBatchBytes = 480 * 1024;
constexpr size_t kMaxBatchCalls = 1024;
// Bounds the entries that timeouts leave behind when the server does not answer.
constexpr size_t kMaxSentCalls = 64 * 1024;

// A request above the server's limit ends the stream, and the client does not know that limit. So a
// large call has the stream to itself until it is answered, and can take no other down with it.
bool IsLarge(const PipelinedCall& call) { return call.request_bytes() > kMaxBatchBytes; }

// Null unless the call asks for a lease.
std::unique_ptr<std::string> LeaseKeyOf(const PipelinedCall& call) {
  v1::PipelineRequest request;
  if (call.is_write() || !Parse(call.bytes(), request)) return {};
  const v1::GetRequest& get = request.operations(0).get();
  return get.lease_ms() != 0 ? std::make_unique<std::string>(get.key()) : nullptr;
}

template <typename T>
T PopFront(std::deque<T>& queue) {
  T front = std::move(queue.front());
  queue.pop_front();
  return front;
}

}  // namespace

Pipeline::Pipeline(Channel& channel, bool wait_for_server, std::function<void()> on_stream_end)
    : channel_(channel),
      wait_for_server_(wait_for_server),
      on_stream_end_(std::move(on_stream_end)) {}

void Pipeline::Add(std::unique_ptr<PipelinedCall> call) {
  next_deadline_ = std::min(next_deadline_, call->deadline());
  waiting_.push_back(std::move(call));
}

void Pipeline::Advance(Clock::time_point now) {
  if (now >= next_deadline_) ExpireOverdueCalls(now);
  if (waiting_.empty()) return;
  if (!stream_) {
    stream_ = channel_.Open(
        {.method = "/lull.v1.Cache/Pipeline", .wait_for_server = wait_for_server_}, *this);
  } else if (stream_->writable()) {
    WriteBatch();
  }
}

bool Pipeline::idle() const {
  return waiting_.empty() &&
         std::ranges::all_of(sent_, [](const Sent& sent) { return sent.call == nullptr; });
}

// While the server keeps up, this runs once per timeout, which is cheaper than a timer per call.
void Pipeline::ExpireOverdueCalls(Clock::time_point now) {
  next_deadline_ = Clock::time_point::max();
  const auto expire = [&](std::unique_ptr<PipelinedCall>& call, bool was_sent) {
    if (call->deadline() > now) {
      next_deadline_ = std::min(next_deadline_, call->deadline());
      return;
    }
    was_sent ? call->FailInDoubt(TimedOut(was_sent)) : call->Fail(TimedOut(was_sent));
    call.reset();
  };
  for (Sent& sent : sent_) {
    if (!sent.call) continue;
    if (sent.call->deadline() <= now) sent.lease_key = LeaseKeyOf(*sent.call);
    expire(sent.call, true);
  }
  for (auto& call : waiting_) expire(call, false);
  std::erase(waiting_, nullptr);
  next_deadline_ = std::max(next_deadline_, EarliestNextSweep(now));
}

size_t Pipeline::NextBatchSize() const {
  if (IsLarge(*waiting_.front())) return sent_.empty() ? 1 : 0;
  if (carries_large_call_) return 0;
  const size_t most = std::min({waiting_.size(), kMaxBatchCalls, kMaxSentCalls - sent_.size()});
  size_t bytes = 0;
  for (size_t count = 0; count < most; ++count) {
    bytes += waiting_[count]->request_bytes();
    if (bytes > kMaxBatchBytes) return count;
  }
  return most;
}

void Pipeline::WriteBatch() {
  const size_t count = NextBatchSize();
  if (count == 0) return;
  carries_large_call_ = IsLarge(*waiting_.front());
  owed_by_batch_.push_back(count);
  batch_.clear();
  while (batch_.size() < count) {
    Sent& sent = sent_.emplace_back(Sent{PopFront(waiting_), {}});
    if (sent.call->is_write()) sent.writer = sent.call->caller();
    batch_.push_back(sent.call->bytes());
  }
  stream_->Send(batch_);
}

// Results find their calls by position alone, so a miscount would hand out other keys' values.
bool Pipeline::OnMessage(std::string_view message) {
  if (owed_by_batch_.empty() || !response_.Parse(message, owed_by_batch_.front())) return false;
  const size_t still_owed = owed_by_batch_.front() -= response_.results.size();
  if (!response_.partial && still_owed > 0) return false;
  if (!response_.partial) owed_by_batch_.pop_front();
  for (const ResultFields& result : response_.results) Deliver(result);
  if (sent_.empty()) carries_large_call_ = false;
  return true;
}

void Pipeline::Deliver(const ResultFields& result) {
  const auto& [call, writer, lease_key] = sent_.front();
  if (call && result.kind == v1::Result::kError) {
    call->Fail(DecodeResult<Error>(result));
  } else if (call) {
    call->Deliver(result);
  } else if (lease_key && result.kind == v1::Result::kGet) {
    const GetReply late = DecodeResult<GetReply>(result);
    if (late.lease == Lease::kWon) Release(*lease_key, late.lease_token);
  }
  sent_.pop_front();
}

// Nobody will fill it, and other callers would wait for it to lapse.
void Pipeline::Release(const std::string& key, uint64_t lease_token) {
  auto call = std::make_unique<ReleaseLeaseCall>(EncodeReleaseLease(key, lease_token), nullptr);
  call->set_deadline(Clock::now() + std::chrono::seconds(1));
  Add(std::move(call));
}

void Pipeline::OnEnd(RpcStatus status) {
  if (!status.error) status.error = StreamEnded();
  if (status.effect != Effect::kUnsent) {
    on_stream_end_();
    RetryOrFailSentCalls(status);
  } else {
    while (!waiting_.empty()) PopFront(waiting_)->Fail(*status.error);
  }
  stream_.reset();
  owed_by_batch_.clear();
  carries_large_call_ = false;
}

void Pipeline::RetryOrFailSentCalls(const RpcStatus& status) {
  const Error& error = *status.error;
  const bool unseen = status.effect == Effect::kUnseen;
  // A read that is sent again could see a later write by its own thread, so it fails instead.
  std::unordered_set<std::thread::id> later_writers;
  for (size_t i = sent_.size(); i-- > 0;) {
    auto& [call, writer, lease_key] = sent_[i];
    if (!unseen) later_writers.insert(writer);
    if (call && !later_writers.contains(call->caller()) && call->TakeRetry(error, unseen)) {
      waiting_.push_front(std::move(call));
    }
  }

  // A refusal that only its words tell may be of a later batch than some of these calls were in.
  const bool refused =
      status.was_refused() && (status.effect != Effect::kUntold || carries_large_call_ ||
                               error.code == ErrorCode::kUnauthenticated);
  while (!sent_.empty()) {
    const auto call = PopFront(sent_).call;
    if (call) refused ? call->Fail(error) : call->FailInDoubt(error);
  }
}

}  // namespace client_v1
}  // namespace lull
