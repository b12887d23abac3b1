// Client::SaveSnapshot(). It waits for the disk, so it runs on its caller's thread.

#include <memory>
#include <stdexcept>

#include "client/calls/errors.h"
#include "client/transport/connection.h"
#include "common/files.h"
#include "lull/client.h"

namespace lull {
inline namespace client_v1 {
namespace {

// One Snapshot call, a step at a time.
class Download {
 public:
  Download(const Stubs& stubs, std::chrono::milliseconds timeout) : timeout_(timeout) {
    stubs.Prepare(context_);
    reader_ = stubs.admin->AsyncSnapshot(&context_, {}, &queue_, this);
    open_ = Await();
  }

  ~Download() {
    context_.TryCancel();
    if (!finished_) Finish();
    ShutDownAndDrain(queue_);
  }

  // False after the last piece.
  bool Next(v1::SnapshotResponse& piece) {
    if (open_) reader_->Read(&piece, this);
    return open_ = open_ && Await();
  }

  grpc::Status Finish() {
    finished_ = true;
    grpc::Status status;
    reader_->Finish(&status, this);
    Await();
    return timed_out_ ? grpc::Status(grpc::DEADLINE_EXCEEDED, "the server did not answer in time")
                      : status;
  }

 private:
  bool Await() {
    void* tag = nullptr;
    bool ok = false;
    const gpr_timespec deadline = ToGrpcDeadline(Clock::now() + timeout_);
    if (queue_.AsyncNext(&tag, &ok, deadline) == grpc::CompletionQueue::GOT_EVENT) return ok;
    timed_out_ = true;
    context_.TryCancel();
    queue_.Next(&tag, &ok);
    return false;
  }

  const std::chrono::milliseconds timeout_;
  grpc::CompletionQueue queue_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientAsyncReader<v1::SnapshotResponse>> reader_;
  bool open_ = false;
  bool timed_out_ = false;
  bool finished_ = false;
};

}  // namespace

Result<SnapshotReply> Client::SaveSnapshot(const std::string& path, const CallOptions& options) {
  if (placement_->size() > 1) {
    return Error{ErrorCode::kFailedPrecondition, "a snapshot is of one node; name just that one"};
  }
  if (connection_->OnOwnThread()) return BlockingInCallback();
  try {
    AtomicFile file(path);
    Download download(connection_->stubs(0), connection_->TimeFor(options.timeout));
    SnapshotReply reply;
    for (v1::SnapshotResponse piece; download.Next(piece);) {
      file.Append(piece.data());
      reply = {piece.items(), reply.bytes + piece.data().size()};
    }
    if (const grpc::Status status = download.Finish(); !status.ok()) return ToError(status);
    file.Commit();
    return reply;
  } catch (const std::runtime_error& error) {
    return Error{ErrorCode::kAborted, error.what()};
  }
}

}  // namespace client_v1
}  // namespace lull
