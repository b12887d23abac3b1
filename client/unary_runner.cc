#include "client/unary_runner.h"

namespace lull {
inline namespace client_v1 {
namespace {

// Whether a request that failed this way certainly changed nothing.
bool WasRefused(const Error& error) {
  switch (error.code) {
    case ErrorCode::kInvalidArgument:
    case ErrorCode::kPermissionDenied:
    case ErrorCode::kResourceExhausted:
    case ErrorCode::kFailedPrecondition:
    case ErrorCode::kOutOfRange:
    case ErrorCode::kUnimplemented:
    case ErrorCode::kUnauthenticated:
      return true;
    case ErrorCode::kUnavailable:
      // gRPC has no other way to say that a request never left. If the words change, we err safely.
      return error.message.starts_with("failed to connect to all addresses");
    default:
      return false;
  }
}

}  // namespace

void UnaryRunner::Start(std::unique_ptr<UnaryCall> call) {
  const auto attempt = attempts_.emplace(attempts_.end());
  attempt->context.set_deadline(ToGrpcDeadline(call->deadline()));
  stubs_.Authorize(attempt->context);
  attempt->context.set_wait_for_ready(wait_for_server_);
  attempt->on_finished = [this, attempt](bool) { OnFinished(attempt); };
  attempt->call = std::move(call);
  attempt->call->Send(stubs_, queue_, *attempt);
}

// gRPC itself sends a request again when it can prove that the server never saw it.
void UnaryRunner::OnFinished(Attempts::iterator attempt) {
  auto call = std::move(attempt->call);
  const grpc::Status status = attempt->status;
  attempts_.erase(attempt);

  if (status.ok()) {
    if (!call->Deliver()) Start(std::move(call));
    return;
  }
  Error error = ToError(status);
  if (call->TakeRetry(error)) {
    Start(std::move(call));
    return;
  }
  error.maybe_applied = call->is_write() && !WasRefused(error);
  call->Fail(std::move(error));
}

}  // namespace client_v1
}  // namespace lull
