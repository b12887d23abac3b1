#include "client/transport/unary_runner.h"

#include "client/calls/errors.h"

namespace lull {
inline namespace client_v1 {

void UnaryRunner::Start(std::unique_ptr<UnaryCall> call) {
  const auto attempt = attempts_.emplace(attempts_.end());
  attempt->context.set_deadline(ToGrpcDeadline(call->deadline()));
  stubs_.Prepare(attempt->context);
  attempt->on_finished = [this, attempt](bool ok) { OnFinished(attempt, ok); };
  attempt->call = std::move(call);
  attempt->call->Send(stubs_, queue_, *attempt);
}

// gRPC itself sends a request again when it can prove that the server never saw it.
void UnaryRunner::OnFinished(Attempts::iterator attempt, bool parsed) {
  auto call = std::move(attempt->call);
  const grpc::Status status = attempt->status;
  attempts_.erase(attempt);

  // The status is OK even if the response is garbage.
  if (status.ok() && parsed) {
    if (!call->Deliver()) Start(std::move(call));
    return;
  }
  Error error = status.ok() ? MismatchedReply() : ToError(status);
  if (call->TakeRetry(error)) {
    Start(std::move(call));
    return;
  }
  error.maybe_applied = call->is_write() && !WasRefused(error);
  call->Fail(std::move(error));
}

}  // namespace client_v1
}  // namespace lull
