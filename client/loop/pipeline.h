#pragma once

#include <absl/container/fixed_array.h>

#include <cstddef>
#include <deque>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "client/calls/call.h"
#include "client/calls/recycler.h"
#include "client/calls/results.h"
#include "client/transport/transport.h"

namespace lull {
inline namespace client_v1 {

// A single-key call, which travels in a Pipeline batch.
class PipelinedCall : public Call {
 public:
  // `entry` is from calls/operations.h.
  PipelinedCall(Access access, const auto& entry)
      : Call(access, entry.size()), bytes_(entry.size()) {
    entry.Write(bytes_.data());
  }

  static void* operator new(size_t size) { return Recycler::Allocate(size); }
  static void operator delete(void* block, size_t size) { Recycler::Free(block, size); }

  // Ends the call with the server's answer.
  virtual void Deliver(const ResultFields& result) = 0;

  // A PipelineRequest with just this operation. Several, end to end, are one with them all.
  std::string_view bytes() const { return {bytes_.data(), bytes_.size()}; }
  std::thread::id caller() const { return caller_; }

 private:
  absl::FixedArray<char, 128> bytes_;  // so that a usual read needs no allocation
  const std::thread::id caller_ = std::this_thread::get_id();
};

// Carries single-key calls over one Pipeline stream, and opens another when that one ends.
//
// No timer gathers calls: whatever waits when the stream can take a write goes as one batch. Calls
// are sent and answered in the order added. It is for turns of the event loop alone.
class Pipeline final : private Rpc::Listener {
 public:
  // `on_stream_end` is called when a stream that was open has given its last result.
  Pipeline(Channel& channel, bool wait_for_server, std::function<void()> on_stream_end);

  void Add(std::unique_ptr<PipelinedCall> call);

  // Fails the calls that are overdue and sends what it can. Call it after every Add or activity,
  // and at next_deadline().
  void Advance(Clock::time_point now);

  // About the earliest deadline of any call, or before it.
  Clock::time_point next_deadline() const { return next_deadline_; }
  // Whether every call has ended.
  bool idle() const;

 private:
  // Outlives a call that times out, to absorb its late result.
  struct Sent {
    std::unique_ptr<PipelinedCall> call;
    std::thread::id writer;                    // the caller if the call is a write, else no thread
    std::unique_ptr<std::string> lease_key{};  // of a Get that timed out, and may yet win a lease
  };

  void ExpireOverdueCalls(Clock::time_point now);
  void WriteBatch();
  size_t NextBatchSize() const;
  void Deliver(const ResultFields& result);
  void Release(const std::string& key, uint64_t lease_token);
  void RetryOrFailSentCalls(const RpcStatus& status);

  bool OnMessage(std::string_view message) override;
  void OnEnd(RpcStatus status) override;

  Channel& channel_;
  const bool wait_for_server_;
  const std::function<void()> on_stream_end_;

  std::deque<std::unique_ptr<PipelinedCall>> waiting_;
  std::deque<Sent> sent_;
  Clock::time_point next_deadline_ = Clock::time_point::max();

  std::unique_ptr<Rpc> stream_;
  std::deque<size_t> owed_by_batch_;  // how many results each unanswered batch is still owed
  bool carries_large_call_ = false;

  // Kept for their capacity.
  std::vector<std::string_view> batch_;
  PipelineResults response_;
};

}  // namespace client_v1
}  // namespace lull
