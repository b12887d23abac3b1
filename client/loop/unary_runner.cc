#include "client/loop/unary_runner.h"

#include "client/calls/errors.h"

namespace lull {
inline namespace client_v1 {

void UnaryRunner::Start(std::unique_ptr<UnaryCall> call) {
  RpcOptions options{call->method(), call->SerializeRequest(), call->deadline(), wait_for_server_};
  const auto attempt = attempts_.emplace(attempts_.end(), *this, std::move(call));
  attempt->place = attempt;
  attempt->rpc = channel_.Open(std::move(options), *attempt);
}

void UnaryRunner::Finish(Attempt& attempt, const RpcStatus& status) {
  auto call = std::move(attempt.call);
  const bool answered = attempt.answered;
  attempts_.erase(attempt.place);

  if (!status.error && answered) {
    if (!call->Deliver()) Start(std::move(call));
    return;
  }
  const Error error = status.error.value_or(NoReply());
  if (call->TakeRetry(error, status.effect == Effect::kUnseen)) return Start(std::move(call));
  status.was_refused() && !answered ? call->Fail(error) : call->FailInDoubt(error);
}

}  // namespace client_v1
}  // namespace lull
