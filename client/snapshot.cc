// Client::SaveSnapshot(). It waits for the disk, so it runs on its caller's thread, and has a
// connection of its own.

#include <algorithm>
#include <memory>
#include <optional>
#include <stdexcept>

#include "client/calls/errors.h"
#include "client/calls/messages.h"
#include "client/loop/choice_of_transport.h"
#include "client/loop/connection.h"
#include "common/files.h"
#include "lull/client.h"

namespace lull {
inline namespace client_v1 {
namespace {

// One Snapshot call. It throws std::runtime_error as the file does.
class Download final : private Rpc::Listener {
 public:
  Download(const Connection& connection, const NodeAddress& node)
      : transport_(MakeTransport(connection.loop().transport_options())),
        channel_(transport_->Connect(node, [this] { stirred_ = true; })),
        rpc_(channel_->Open({.method = "/lull.v1.Admin/Snapshot",
                             .request = "",
                             .wait_for_server = connection.waits_for_server()},
                            *this)) {}

  Result<SnapshotReply> Run(AtomicFile& file, std::chrono::milliseconds timeout) {
    for (Clock::time_point deadline = Clock::now() + timeout; !status_;) {
      if (Clock::now() >= deadline) return TimedOut(/*was_sent=*/true);
      stirred_ = false;
      const Clock::time_point due = channel_->Advance(Clock::now());
      if (!stirred_) transport_->Wait(std::min(due, deadline));
      transport_->Dispatch();
      if (!std::exchange(progressed_, false)) continue;
      file.Append(arrived_);
      arrived_.clear();
      deadline = Clock::now() + timeout;
    }
    if (status_->error) return *status_->error;
    if (reply_.bytes == 0) return NoReply();
    file.Commit();
    return reply_;
  }

 private:
  // No exception may pass through the transport, so the writing comes after.
  bool OnMessage(std::string_view message) override {
    v1::SnapshotResponse piece;
    if (!Parse(message, piece)) return false;
    arrived_ += piece.data();
    reply_ = {piece.items(), reply_.bytes + piece.data().size()};
    return progressed_ = true;
  }

  void OnEnd(RpcStatus status) override { status_ = std::move(status); }

  bool stirred_ = false;
  bool progressed_ = false;
  std::string arrived_;
  SnapshotReply reply_;
  std::optional<RpcStatus> status_;
  const std::unique_ptr<Transport> transport_;
  const std::unique_ptr<Channel> channel_;
  const std::unique_ptr<Rpc> rpc_;
};

}  // namespace

Result<SnapshotReply> Client::SaveSnapshot(const std::string& path, const CallOptions& options) {
  if (placement_->size() > 1) {
    return Error{ErrorCode::kFailedPrecondition, "a snapshot is of one node; name just that one"};
  }
  if (connection_->loop().OnOwnThread()) return BlockingInCallback();
  try {
    AtomicFile file(path);
    return Download(*connection_, placement_->nodes().front())
        .Run(file, connection_->TimeFor(options.timeout));
  } catch (const std::runtime_error& error) {
    return Error{ErrorCode::kAborted, error.what()};
  }
}

}  // namespace client_v1
}  // namespace lull
