// The methods that are made of single-key operations: one to a call, or a stream of batches.

#include <algorithm>
#include <tuple>

#include "server/buffers/buffer_vector.h"
#include "server/protocol/grpc/methods.h"
#include "server/protocol/grpc/operation.h"
#include "server/protocol/grpc/results.h"
#include "server/protocol/grpc/wire.h"
#include "server/rcu/reader_thread.h"

namespace lull::protocol::grpc {
namespace {

using dispatch::Verdict;
using Kind = Operation::Kind;

class Single final : public Handler {
 public:
  Single(const Environment& environment, Kind kind)
      : Handler(environment), operation_{.kind = kind}, results_(limits(), reply(), status()) {}

  Status Accept(std::string_view request) override {
    operation_ = Operation::FromRequest(operation_.kind, request);
    operation_.HashKey(store());
    Load(1);
    if (!operation_.writes()) return {};
    // Saves the writer an allocation, and a trip for a bad request.
    results_.ReserveForWrite();
    return operation_.Validate(limits());
  }

  bool MayChange() const override { return operation_.may_change(); }

 private:
  Step Describe(size_t /*index*/) const override { return {operation_.writes(), &operation_.key}; }
  Verdict Read(size_t /*index*/, const store::View& view) override {
    return results_.Read(operation_, view);
  }
  Verdict Write(size_t /*index*/, store::Writer& writer) override {
    return results_.Write(operation_, writer);
  }

  Operation operation_;
  Results results_;
};

// Decodes a window of operations at a time, so a long batch takes no more memory than its bytes.
class Pipeline final : public Handler {
 public:
  explicit Pipeline(const Environment& environment)
      : Handler(environment), window_(environment.account, 32), results_(limits(), reply()) {}

  Status Accept(std::string_view request) override {
    rest_ = wire::Read(request);
    size_t count = LoadWindow();
    // The rest is read once in advance, so that a bad batch is refused whole.
    for (wire::Reader ahead = rest_; wire::NextOf(ahead, kOperations); ++count) {
      Operation().ReadFromPipeline(wire::TakeBytes(ahead));
    }
    // A guess, which spares most replies their growing.
    if (count > 1) std::ignore = reply().TryReserve(std::min(count, kWindowSize) * kUsualResult);
    return Limits::CheckBatchSize("operations", count);
  }

  Result Advance() override {
    Result result = Handler::Advance();
    while (result == Result::kDone && LoadWindow() > 0) {
      rcu::ReaderThread::Current()->Quiesce();
      result = Handler::Advance();
    }
    if (result != Result::kStarved || reply().empty()) return result;
    wire::Append(reply(), wire::Varint{v1::PipelineResponse::kPartialFieldNumber, 1});
    return Result::kPartOfReply;
  }

  bool MayChange() const override {
    return std::ranges::any_of(window_.span(), &Operation::may_change);
  }

 private:
  static constexpr int kOperations = v1::PipelineRequest::kOperationsFieldNumber;
  static constexpr size_t kWindowSize = 128;
  static constexpr size_t kUsualResult = 128;

  size_t LoadWindow() {
    window_.Clear();
    while (window_.size() < kWindowSize && wire::NextOf(rest_, kOperations)) {
      Operation& operation = window_.AddBlank();
      operation.ReadFromPipeline(wire::TakeBytes(rest_));
      operation.HashKey(store());
    }
    Load(window_.size());
    return window_.size();
  }

  Step Describe(size_t index) const override {
    return {window_[index].writes(), &window_[index].key};
  }
  Verdict Read(size_t index, const store::View& view) override {
    return results_.Read(window_[index], view);
  }
  Verdict Write(size_t index, store::Writer& writer) override {
    return results_.Write(window_[index], writer);
  }
  size_t reply_size() const override { return reply().size(); }

  wire::Reader rest_;
  BufferVector<Operation> window_;
  Results results_;
};

}  // namespace

HandlerPtr MakeGet(const Handler::Environment& environment) {
  return MakeHandler<Single>(environment, Kind::kGet);
}

HandlerPtr MakeSet(const Handler::Environment& environment) {
  return MakeHandler<Single>(environment, Kind::kSet);
}

HandlerPtr MakeDelete(const Handler::Environment& environment) {
  return MakeHandler<Single>(environment, Kind::kDelete);
}

HandlerPtr MakeTouch(const Handler::Environment& environment) {
  return MakeHandler<Single>(environment, Kind::kTouch);
}

HandlerPtr MakeIncrement(const Handler::Environment& environment) {
  return MakeHandler<Single>(environment, Kind::kIncrement);
}

HandlerPtr MakeInvalidate(const Handler::Environment& environment) {
  return MakeHandler<Single>(environment, Kind::kInvalidate);
}

HandlerPtr MakeReleaseLease(const Handler::Environment& environment) {
  return MakeHandler<Single>(environment, Kind::kReleaseLease);
}

HandlerPtr MakePipeline(const Handler::Environment& environment) {
  return MakeHandler<Pipeline>(environment);
}

}  // namespace lull::protocol::grpc
