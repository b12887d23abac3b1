#include "client/calls/errors.h"

#include <string_view>

namespace lull {
inline namespace client_v1 {

Error Negative(const std::string& name) {
  return {ErrorCode::kInvalidArgument, name + " is negative"};
}

Error BlockingInCallback() {
  return {ErrorCode::kFailedPrecondition, "a blocking call in a callback would deadlock"};
}

Error StreamEnded() { return {ErrorCode::kUnavailable, "the server ended the stream"}; }

Error MismatchedReply() {
  return {ErrorCode::kInternal, "the server's reply does not match the request"};
}

Error FromNode(const std::string& label, Error error) {
  error.message = "node " + label + ": " + error.message;
  return error;
}

bool IsOutage(const Error& error) {
  return error.code == ErrorCode::kUnavailable || error.code == ErrorCode::kDeadlineExceeded;
}

// Where the code does not tell, the words do. If they change, we err safely.
bool WasRefused(const Error& error) {
  const auto says = [&](std::string_view words) { return error.message.find(words) != words.npos; };
  switch (error.code) {
    case ErrorCode::kInvalidArgument:
    case ErrorCode::kPermissionDenied:
    case ErrorCode::kFailedPrecondition:
    case ErrorCode::kOutOfRange:
    case ErrorCode::kUnimplemented:
    case ErrorCode::kUnauthenticated:
      return true;
    case ErrorCode::kResourceExhausted:
      // Short of memory, a gRPC server also gives this code to a call that it cancels at any stage.
      return says("limit") || says("larger than max") || says("have no token");
    case ErrorCode::kUnavailable:
      return error.message.starts_with("failed to connect to all addresses");
    default:
      return false;
  }
}

}  // namespace client_v1
}  // namespace lull
