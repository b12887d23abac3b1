#pragma once

#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "client/calls/errors.h"
#include "client/calls/messages.h"
#include "client/loop/pipeline.h"
#include "client/loop/unary_runner.h"

// The concrete calls, which know their reply's type and hold the user's callback.
namespace lull {
inline namespace client_v1 {

template <typename Reply, v1::Result::KindCase kKind>
class SingleKeyCall final : public PipelinedCall {
 public:
  SingleKeyCall(const auto& entry, Callback<Reply> done)
      : PipelinedCall(kKind == v1::Result::kGet ? Access::kRead : Access::kWrite, entry),
        done_(std::move(done)) {}

  void Fail(Error error) override { End<Reply>(done_, std::move(error)); }

  void Deliver(const ResultFields& result) override {
    if (result.kind == kKind) {
      End<Reply>(done_, DecodeResult<Reply>(result));
    } else {
      FailInDoubt(MismatchedReply());
    }
  }

 private:
  Callback<Reply> done_;
};

using GetCall = SingleKeyCall<GetReply, v1::Result::kGet>;
using SetCall = SingleKeyCall<SetReply, v1::Result::kSet>;
using DeleteCall = SingleKeyCall<DeleteReply, v1::Result::kDelete>;
using TouchCall = SingleKeyCall<TouchReply, v1::Result::kTouch>;
using IncrementCall = SingleKeyCall<IncrementReply, v1::Result::kIncrement>;
using InvalidateCall = SingleKeyCall<InvalidateReply, v1::Result::kInvalidate>;
using ReleaseLeaseCall = SingleKeyCall<ReleaseLeaseReply, v1::Result::kReleaseLease>;

// Whether a response has a result for each element of the request.
inline bool Answers(const v1::BatchSetRequest& request, const v1::BatchSetResponse& response) {
  return response.versions_size() == request.items_size();
}
inline bool Answers(const v1::BatchDeleteRequest& request,
                    const v1::BatchDeleteResponse& response) {
  return response.deleted_size() == request.keys_size();
}
bool Answers(const auto& /*request*/, const auto& /*response*/) { return true; }

// A unary call that one response answers in full.
template <typename Reply, typename Request, typename Response>
class OneShotCall final : public UnaryCall {
 public:
  OneShotCall(std::string_view method, Access access, Request request, Callback<Reply> done)
      : UnaryCall(method, access, request.ByteSizeLong()),
        request_(std::move(request)),
        done_(std::move(done)) {}

  void Fail(Error error) override { End<Reply>(done_, std::move(error)); }
  std::string SerializeRequest() const override { return request_.SerializeAsString(); }
  bool ParseResponse(std::string_view message) override { return Parse(message, response_); }

  bool Deliver() override {
    if (Answers(request_, response_)) {
      End<Reply>(done_, Decode(response_));
    } else {
      FailInDoubt(MismatchedReply());
    }
    return true;
  }

 private:
  const Request request_;
  Response response_;
  Callback<Reply> done_;
};

// Asks again for the keys that the server deferred, until all are answered.
class BatchGetCall final : public UnaryCall {
 public:
  BatchGetCall(v1::BatchGetRequest request, Callback<BatchGetReply> done)
      : UnaryCall("/lull.v1.Cache/BatchGet", Access::kRead, request.ByteSizeLong()),
        request_(std::move(request)),
        positions_(request_.keys_size()),
        done_(std::move(done)) {
    std::iota(positions_.begin(), positions_.end(), 0);
    reply_.results.resize(positions_.size());
  }

  void Fail(Error error) override { End<BatchGetReply>(done_, std::move(error)); }
  std::string SerializeRequest() const override { return request_.SerializeAsString(); }
  bool ParseResponse(std::string_view message) override { return Parse(message, response_); }

  bool Deliver() override {
    const int asked = request_.keys_size();
    // The first key is always answered, which is why the asking comes to an end.
    if (response_.results_size() != asked || (asked > 0 && response_.results(0).deferred())) {
      Fail(MismatchedReply());
      return true;
    }
    int deferred = 0;
    for (int i = 0; i < asked; ++i) {
      if (response_.results(i).deferred()) {
        request_.mutable_keys()->SwapElements(deferred, i);
        positions_[deferred++] = positions_[i];
      } else {
        reply_.results[positions_[i]] = Decode(*response_.mutable_results(i));
      }
    }
    request_.mutable_keys()->DeleteSubrange(deferred, asked - deferred);
    if (deferred == 0) End<BatchGetReply>(done_, std::move(reply_));
    return deferred == 0;
  }

 private:
  v1::BatchGetRequest request_;    // the keys that are still unanswered
  std::vector<size_t> positions_;  // where each of them belongs in the reply
  v1::BatchGetResponse response_;
  BatchGetReply reply_;
  Callback<BatchGetReply> done_;
};

}  // namespace client_v1
}  // namespace lull
