#include <string>
#include <utility>

#include "common/printable.h"
#include "common/units.h"
#include "lull/v1/admin.pb.h"
#include "server/protocol/grpc/methods.h"
#include "server/protocol/grpc/wire.h"
#include "server/snapshot/encoder.h"

namespace lull::protocol::grpc {
namespace {

// Encodes a piece only when the last has been sent, so the peer sets the pace.
class Snapshot final : public Handler, private snapshot::Sink {
 public:
  explicit Snapshot(const Environment& environment)
      : Handler(environment), unsent_(environment.account) {}

  Status Accept(std::string_view request) override {
    v1::SnapshotRequest message;
    return Parse(request, message);
  }

  Result Advance() override {
    if (!std::exchange(was_at_writer_, false) && unsent_.empty()) {
      if (!context().pool.HasRoom()) return Result::kStarved;
      Load(1);
      was_at_writer_ = Run() == dispatch::Progress::kAtWriter;
      if (was_at_writer_) return Result::kAtWriter;
    }
    if (encoder_.obstacle()) return GiveUp(*encoder_.obstacle());
    if (unsent_.empty() && encoder_.waiting()) return Result::kStarved;
    const std::string_view data = unsent_.view().substr(0, limits().max_reply_size() / 4);
    wire::Append(reply(), wire::Bytes{v1::SnapshotResponse::kDataFieldNumber, data});
    unsent_.Consume(data.size());
    if (!unsent_.empty() || !encoder_.finished()) return Result::kPartOfReply;
    wire::Append(reply(), wire::Varint{v1::SnapshotResponse::kItemsFieldNumber, encoder_.items()});
    return Result::kDone;
  }

  bool MayChange() const override { return false; }

 private:
  dispatch::Verdict Read(size_t /*index*/, const store::View& view) override {
    encoder_.Continue(view, *this);
    return encoder_.contended() ? dispatch::Verdict::kContended : dispatch::Verdict::kDone;
  }

  void Add(std::string bytes) override { unsent_.Append(bytes); }

  // To ask for what can never be had would count as a shortage, and close slow connections.
  bool TryReserve(size_t bytes) override {
    return bytes <= context().pool.budget().limit() / 4 * 3 && unsent_.TryReserve(bytes);
  }

  Result GiveUp(const snapshot::Encoder::Obstacle& obstacle) {
    constexpr size_t kShownKeyBytes = 200;
    status() = {Code::kResourceExhausted,
                "the collection '" + Printable(obstacle.key, kShownKeyBytes) +
                    "' keeps changing, and there is no room to copy its " +
                    FormatSize(obstacle.bytes) + " at once; raise buffer-memory"};
    return Result::kDone;
  }

  snapshot::Encoder encoder_{store(), snapshot::Origin::kCopy};
  Buffer unsent_;
  bool was_at_writer_ = false;  // for the last piece
};

}  // namespace

HandlerPtr MakeSnapshot(const Handler::Environment& environment) {
  return MakeHandler<Snapshot>(environment);
}

}  // namespace lull::protocol::grpc
