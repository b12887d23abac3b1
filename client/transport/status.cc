#include "client/transport/status.h"

#include <utility>

#include "client/calls/errors.h"
#include "common/grpc/metadata.h"

namespace lull {
inline namespace client_v1 {
namespace {

// If the words change, we err safely.
bool SoundsLikeRefusal(const Error& error) {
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

}  // namespace

RpcStatus RpcStatus::Of(int code, std::string message, std::string_view effect_trailer) {
  if (code == 0) return {};
  RpcStatus status{Error{ToErrorCode(code), std::move(message)}};
  // The service never cancels. The gRPC library does, to calls that meet its shutdown.
  if (status.error->code == ErrorCode::kCancelled) {
    status.error = {ErrorCode::kUnavailable, "the server cancelled the call"};
  }
  if (!effect_trailer.empty()) {
    status.effect = effect_trailer == wire::kNoEffect ? Effect::kNone : Effect::kUnknown;
  }
  return status;
}

bool RpcStatus::was_refused() const {
  if (effect == Effect::kUntold) return error && SoundsLikeRefusal(*error);
  return effect != Effect::kUnknown;
}

}  // namespace client_v1
}  // namespace lull
