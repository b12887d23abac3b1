#pragma once

#include <algorithm>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <thread>

#include "client/calls/call.h"
#include "client/transport/channel.h"

namespace lull {
inline namespace client_v1 {

// A single-key call, which travels in a Pipeline batch.
class PipelinedCall : public Call {
 public:
  explicit PipelinedCall(v1::Operation operation)
      : Call(operation.has_get() ? Access::kRead : Access::kWrite, operation.ByteSizeLong()),
        operation_(std::move(operation)) {}

  // Ends the call with the server's answer, which it may plunder.
  virtual void Deliver(v1::Result& result) = 0;

  v1::Operation& operation() { return operation_; }
  std::thread::id caller() const { return caller_; }

 private:
  v1::Operation operation_;
  const std::thread::id caller_ = std::this_thread::get_id();
};

// Carries single-key calls over one Pipeline stream, and opens another when that one ends.
//
// No timer gathers calls: whatever waits when the stream can take a write goes as one batch. Calls
// are sent and answered in the order added. Only the connection's thread may use this class.
class Pipeline {
 public:
  // `on_stream_end` is called when a stream that was open has given its last result.
  Pipeline(Stubs& stubs, grpc::CompletionQueue& queue, std::function<void()> on_stream_end);

  void Add(std::unique_ptr<PipelinedCall> call);

  // Fails the calls that are overdue and sends what it can. Call it after every Add or completion,
  // and at next_deadline().
  void Advance(Clock::time_point now);

  // Ends the stream if no call needs it. Returns whether nothing is left on the completion queue.
  bool TryClose();

  // About the earliest deadline of any call, or before it.
  Clock::time_point next_deadline() const {
    return stream_ ? std::min(next_deadline_, stream_->status_due) : next_deadline_;
  }

 private:
  // Outlives a call that times out, to absorb its late result.
  struct Sent {
    std::unique_ptr<PipelinedCall> call;
    std::thread::id writer;   // the caller if the call is a write, else no thread
    std::string lease_key{};  // of a Get that timed out, and may yet win a lease
  };

  struct Stream {
    grpc::ClientContext context;
    std::unique_ptr<grpc::ClientAsyncReaderWriter<v1::PipelineRequest, v1::PipelineResponse>> rpc;
    grpc::Status status;
    std::optional<Error> fault;        // why we cancelled the stream, which overrides `status`
    std::deque<size_t> owed_by_batch;  // how many results each unanswered batch is still owed
    Clock::time_point status_due = Clock::time_point::max();
    bool opened = false;
    bool writable = false;
    bool write_pending = false;
    bool reads_ended = false;
    bool status_was_late = false;
    bool carries_large_call = false;
  };

  void ExpireOverdueCalls(Clock::time_point now);
  void Open();
  void WriteBatch();
  size_t NextBatchSize() const;
  void Read();
  bool AccountForResponse();
  void DeliverResponse();
  void Release(const std::string& key, uint64_t lease_token);
  Error CauseOfEnd() const;
  void RetryOrFailSentCalls(const Error& error);

  void OnOpened(bool ok);
  void OnWritten(bool ok);
  void OnRead(bool ok);
  void OnFinished();

  Stubs& stubs_;
  grpc::CompletionQueue& queue_;
  const std::function<void()> on_stream_end_;

  std::deque<std::unique_ptr<PipelinedCall>> waiting_;
  std::deque<Sent> sent_;
  Clock::time_point next_deadline_ = Clock::time_point::max();

  std::unique_ptr<Stream> stream_;
  v1::PipelineRequest request_;
  v1::PipelineResponse response_;

  Completion on_opened_ = [this](bool ok) { OnOpened(ok); };
  Completion on_written_ = [this](bool ok) { OnWritten(ok); };
  Completion on_read_ = [this](bool ok) { OnRead(ok); };
  Completion on_finished_ = [this](bool) { OnFinished(); };
};

}  // namespace client_v1
}  // namespace lull
