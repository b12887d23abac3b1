#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <chrono>
#include <memory>

#include "client/transport/transport.h"

// What every user of the gRPC library here shares.
namespace lull {
inline namespace client_v1 {

// On a connection of its own. Throws as Transport::Connect() does.
std::shared_ptr<grpc::Channel> OpenLibraryChannel(const NodeAddress& address,
                                                  const TransportOptions& options);

// Gives a call the token.
void Authorize(grpc::ClientContext& context, const Credentials& credentials);

// For a call that has finished.
RpcStatus ToRpcStatus(const grpc::Status& status, const grpc::ClientContext& context);

// What a queue needs before it is destroyed.
void ShutDownAndDrain(grpc::CompletionQueue& queue);

// A deadline on gRPC's monotonic clock, which a step of the wall clock does not move.
gpr_timespec ToGrpcDeadline(std::chrono::steady_clock::time_point deadline);

}  // namespace client_v1
}  // namespace lull
