#pragma once

#include <grpcpp/channel.h>

#include <chrono>
#include <functional>
#include <memory>
#include <string_view>

#include "lull/options.h"
#include "lull/result.h"

// What every user of the gRPC library here shares.
namespace lull {
inline namespace client_v1 {

// Every tag on a completion queue points to one of these.
using Completion = std::function<void(bool ok)>;

// A channel with a TCP connection of its own. Throws std::invalid_argument on a malformed address.
std::shared_ptr<grpc::Channel> OpenChannel(std::string_view address, const ClientOptions& options);

// A deadline on gRPC's monotonic clock, which a step of the wall clock does not move.
gpr_timespec ToGrpcDeadline(std::chrono::steady_clock::time_point deadline);

ErrorCode ToErrorCode(int grpc_code);

// Requires a status that is not OK.
Error ToError(const grpc::Status& status);

}  // namespace client_v1
}  // namespace lull
