#include "lull/v1/cache.pb.h"
#include "server/protocol/grpc/methods.h"
#include "server/protocol/grpc/operation.h"
#include "server/protocol/grpc/wire.h"
#include "server/store/writer.h"

namespace lull::protocol::grpc {
namespace {

// Each slice is a job of its own, so other writes take their turns in between.
class DeletePrefix final : public Handler {
 public:
  using Handler::Handler;

  Status Accept(std::string_view request) override {
    wire::Reader reader = wire::Read(request);
    while (wire::NextOf(reader, v1::DeletePrefixRequest::kPrefixFieldNumber)) {
      removal_.prefix = wire::TakeBytes(reader);
    }
    if (!removal_.prefix.empty()) return Limits::CheckKey("prefix", removal_.prefix);
    return {Code::kInvalidArgument, "prefix is empty; to remove every item, call Admin.Flush"};
  }

  Result Advance() override {
    if (removal_.finished) {
      wire::Append(reply(),
                   wire::Varint{v1::DeletePrefixResponse::kRemovedFieldNumber, removal_.removed});
      return Result::kDone;
    }
    Load(1);
    return Handler::Advance();
  }

 private:
  Step Describe(size_t /*index*/) const override { return {.writes = true}; }

  dispatch::Verdict Write(size_t /*index*/, store::Writer& writer) override {
    writer.Continue(removal_);
    return dispatch::Verdict::kDone;
  }

  store::PrefixRemoval removal_{.database = store::kFirstDatabase};
};

}  // namespace

HandlerPtr MakeDeletePrefix(const Handler::Environment& environment) {
  return MakeHandler<DeletePrefix>(environment);
}

}  // namespace lull::protocol::grpc
