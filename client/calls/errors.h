#pragma once

#include <string>

#include "lull/result.h"

// The errors that several parts of the client make, and what errors say about their calls.
namespace lull {
inline namespace client_v1 {

// The protocol cannot carry a negative duration.
Error Negative(const std::string& name);
Error BlockingInCallback();
Error StreamEnded();
Error TimedOut(bool was_sent);
Error NoReply();
Error MismatchedReply();

ErrorCode ToErrorCode(int grpc_code);

// Names the node, as one of several.
Error FromNode(const std::string& label, Error error);

// Whether the server may be gone, rather than have answered.
bool IsOutage(const Error& error);

}  // namespace client_v1
}  // namespace lull
