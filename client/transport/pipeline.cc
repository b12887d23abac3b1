#include "client/transport/pipeline.h"

#include <algorithm>
#include <unordered_set>

#include "client/calls/errors.h"
#include "client/transport/typed_calls.h"

namespace lull {
inline namespace client_v1 {
namespace {

// Every server takes requests of 512 KiB. This leaves room for the framing of each operation.
constexpr size_t kMaxBatchBytes = 480 * 1024;
constexpr size_t kMaxBatchCalls = 1024;
// Bounds the entries that timeouts leave behind when the server does not answer.
constexpr size_t kMaxSentCalls = 64 * 1024;
// A read also fails on a response that does not parse. Then the stream lives on, and no status
// comes.
constexpr std::chrono::seconds kStatusWait{1};

// A request above the server's limit ends the stream, and the client does not know that limit. So a
// large call has the stream to itself until it is answered, and can take no other down with it.
bool IsLarge(const PipelinedCall& call) { return call.request_bytes() > kMaxBatchBytes; }

template <typename T>
T PopFront(std::deque<T>& queue) {
  T front = std::move(queue.front());
  queue.pop_front();
  return front;
}

}  // namespace

Pipeline::Pipeline(Stubs& stubs, grpc::CompletionQueue& queue, std::function<void()> on_stream_end)
    : stubs_(stubs), queue_(queue), on_stream_end_(std::move(on_stream_end)) {}

void Pipeline::Add(std::unique_ptr<PipelinedCall> call) {
  next_deadline_ = std::min(next_deadline_, call->deadline());
  waiting_.push_back(std::move(call));
}

void Pipeline::Advance(Clock::time_point now) {
  if (now >= next_deadline_) ExpireOverdueCalls(now);
  if (stream_ && now >= stream_->status_due) {
    stream_->status_due = Clock::time_point::max();
    stream_->status_was_late = true;
    stream_->context.TryCancel();
  }
  if (waiting_.empty()) return;
  if (!stream_) {
    Open();
  } else if (stream_->writable) {
    WriteBatch();
  }
}

bool Pipeline::TryClose() {
  const auto is_live = [](const Sent& sent) { return sent.call != nullptr; };
  if (!waiting_.empty() || std::any_of(sent_.begin(), sent_.end(), is_live)) return false;
  if (stream_) stream_->context.TryCancel();
  return stream_ == nullptr;
}

// While the server keeps up, this runs once per timeout, which is cheaper than a timer per call.
void Pipeline::ExpireOverdueCalls(Clock::time_point now) {
  next_deadline_ = Clock::time_point::max();
  const auto expire = [&](std::unique_ptr<PipelinedCall>& call, bool was_sent) {
    if (call->deadline() > now) {
      next_deadline_ = std::min(next_deadline_, call->deadline());
      return;
    }
    call->Fail({ErrorCode::kDeadlineExceeded,
                was_sent ? "the server did not answer in time" : "timed out waiting to be sent",
                was_sent && call->is_write()});
    call.reset();
  };
  for (Sent& sent : sent_) {
    if (!sent.call) continue;
    const v1::GetRequest& get = sent.call->operation().get();
    if (get.lease_ms() != 0 && sent.call->deadline() <= now) sent.lease_key = get.key();
    expire(sent.call, true);
  }
  for (auto& call : waiting_) expire(call, false);
  std::erase(waiting_, nullptr);
  // While it is stalled, this must not take the thread from other nodes' calls.
  next_deadline_ = std::max(next_deadline_, now + 10 * (Clock::now() - now));
}

void Pipeline::Open() {
  stream_ = std::make_unique<Stream>();
  stubs_.Prepare(stream_->context);
  stream_->rpc = stubs_.cache->PrepareAsyncPipeline(&stream_->context, &queue_);
  stream_->rpc->StartCall(&on_opened_);
}

// Nothing is written before this, so a failure to connect leaves every call provably unsent.
void Pipeline::OnOpened(bool ok) {
  stream_->opened = stream_->writable = ok;
  if (ok) {
    Read();
  } else {
    stream_->rpc->Finish(&stream_->status, &on_finished_);
  }
}

size_t Pipeline::NextBatchSize() const {
  if (IsLarge(*waiting_.front())) return sent_.empty() ? 1 : 0;
  if (stream_->carries_large_call) return 0;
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
  stream_->carries_large_call = IsLarge(*waiting_.front());
  stream_->owed_by_batch.push_back(count);
  stream_->writable = false;
  stream_->write_pending = true;

  // Write serializes before it returns, so the batch only borrows the operations.
  for (size_t i = 0; i < count; ++i) request_.add_operations()->Swap(&waiting_[i]->operation());
  stream_->rpc->Write(request_, &on_written_);
  for (v1::Operation& operation : *request_.mutable_operations()) {
    Sent& sent = sent_.emplace_back(Sent{PopFront(waiting_), {}});
    if (sent.call->is_write()) {
      sent.writer = sent.call->caller();
    } else {
      sent.call->operation().Swap(&operation);  // a read may be sent again
    }
  }
  request_.Clear();
}

void Pipeline::OnWritten(bool ok) {
  stream_->write_pending = false;
  stream_->writable = ok && !stream_->reads_ended && !stream_->fault;
  if (stream_->reads_ended) stream_->rpc->Finish(&stream_->status, &on_finished_);
}

// A read is always pending, so that the end of an idle stream is seen before the next call.
void Pipeline::Read() { stream_->rpc->Read(&response_, &on_read_); }

void Pipeline::OnRead(bool ok) {
  if (!ok) {
    stream_->reads_ended = true;
    stream_->status_due = Clock::now() + kStatusWait;
    stream_->writable = false;
    if (!stream_->write_pending) stream_->rpc->Finish(&stream_->status, &on_finished_);
    return;
  }
  if (!stream_->fault && AccountForResponse()) {
    DeliverResponse();
  } else {
    stream_->fault = Error{ErrorCode::kInternal, "the server's results do not match the batch"};
    stream_->writable = false;
    stream_->context.TryCancel();
  }
  Read();
}

// Results find their calls by position alone, so a miscount would hand out other keys' values.
bool Pipeline::AccountForResponse() {
  if (stream_->owed_by_batch.empty()) return false;
  size_t& owed = stream_->owed_by_batch.front();
  const auto count = static_cast<size_t>(response_.results_size());
  if (response_.partial() ? count > owed : count != owed) return false;
  owed -= count;
  if (!response_.partial()) stream_->owed_by_batch.pop_front();
  return true;
}

void Pipeline::DeliverResponse() {
  for (v1::Result& result : *response_.mutable_results()) {
    const auto [call, writer, lease_key] = PopFront(sent_);
    if (!call) {
      if (result.get().lease() == v1::LEASE_WON) Release(lease_key, result.get().lease_token());
    } else if (result.has_error()) {
      call->Fail({ToErrorCode(result.error().code()), result.error().message()});
    } else {
      call->Deliver(result);
    }
  }
  if (sent_.empty()) stream_->carries_large_call = false;
  response_.Clear();
}

// Nobody will fill it, and other callers would wait for it to lapse.
void Pipeline::Release(const std::string& key, uint64_t lease_token) {
  auto call = std::make_unique<ReleaseLeaseCall>(EncodeReleaseLease(key, lease_token), nullptr);
  call->set_deadline(Clock::now() + std::chrono::seconds(1));
  Add(std::move(call));
}

Error Pipeline::CauseOfEnd() const {
  if (stream_->fault) return *stream_->fault;
  if (stream_->status.ok()) return StreamEnded();
  const bool garbled = stream_->status_was_late && stream_->status.error_code() == grpc::CANCELLED;
  return garbled ? MismatchedReply() : ToError(stream_->status);
}

void Pipeline::OnFinished() {
  const Error error = CauseOfEnd();
  if (stream_->opened) {
    on_stream_end_();
    RetryOrFailSentCalls(error);
  } else {
    while (!waiting_.empty()) PopFront(waiting_)->Fail(error);
  }
  stream_.reset();
}

void Pipeline::RetryOrFailSentCalls(const Error& error) {
  // A read that is sent again could see a later write by its own thread, so it fails instead.
  std::unordered_set<std::thread::id> later_writers;
  for (size_t i = sent_.size(); i-- > 0;) {
    auto& [call, writer, lease_key] = sent_[i];
    later_writers.insert(writer);
    if (call && !later_writers.contains(call->caller()) && call->TakeRetry(error)) {
      waiting_.push_front(std::move(call));
    }
  }

  // Any other refusal may be of a later batch than some of these calls were in.
  const bool refused = WasRefused(error) &&
                       (stream_->carries_large_call || error.code == ErrorCode::kUnauthenticated);
  while (!sent_.empty()) {
    const auto call = PopFront(sent_).call;
    if (call) call->Fail({error.code, error.message, call->is_write() && !refused});
  }
}

}  // namespace client_v1
}  // namespace lull
