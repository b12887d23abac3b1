#include "client/calls/errors.h"

namespace lull {
inline namespace client_v1 {

Error Negative(const std::string& name) {
  return {ErrorCode::kInvalidArgument, name + " is negative"};
}

Error BlockingInCallback() {
  return {ErrorCode::kFailedPrecondition, "a blocking call in a callback would deadlock"};
}

Error StreamEnded() { return {ErrorCode::kUnavailable, "the server ended the stream"}; }

Error TimedOut(bool was_sent) {
  return {ErrorCode::kDeadlineExceeded,
          was_sent ? "the server did not answer in time" : "timed out waiting to be sent"};
}

Error NoReply() { return {ErrorCode::kInternal, "the server said OK, but sent no reply"}; }

Error MismatchedReply() {
  return {ErrorCode::kInternal, "the server's reply does not match the request"};
}

ErrorCode ToErrorCode(int grpc_code) {
  const bool known = grpc_code >= static_cast<int>(ErrorCode::kCancelled) &&
                     grpc_code <= static_cast<int>(ErrorCode::kUnauthenticated);
  return known ? static_cast<ErrorCode>(grpc_code) : ErrorCode::kUnknown;
}

Error FromNode(const std::string& label, Error error) {
  error.message = "node " + label + ": " + error.message;
  return error;
}

bool IsOutage(const Error& error) {
  return error.code == ErrorCode::kUnavailable || error.code == ErrorCode::kDeadlineExceeded;
}

}  // namespace client_v1
}  // namespace lull
