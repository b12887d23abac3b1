#pragma once

#include <grpcpp/channel.h>

#include <chrono>
#include <functional>
#include <memory>
#include <string>

#include "client/fleet/address.h"
#include "lull/options.h"
#include "lull/result.h"
#include "lull/v1/admin.grpc.pb.h"
#include "lull/v1/cache.grpc.pb.h"

// What every user of the gRPC library here shares.
namespace lull {
inline namespace client_v1 {

// Every tag on a completion queue points to one of these.
using Completion = std::function<void(bool ok)>;

// The way to one server, on a connection of its own. Any thread may use it.
class Stubs {
 public:
  // Throws std::invalid_argument if the token is malformed, or a TLS file unreadable or not PEM.
  Stubs(const NodeAddress& address, const ClientOptions& options);

  // Gives a call the token, and has it wait for the server if the options say so.
  void Prepare(grpc::ClientContext& context) const;

  const std::unique_ptr<v1::Cache::Stub> cache;
  const std::unique_ptr<v1::Admin::Stub> admin;

 private:
  Stubs(const std::shared_ptr<grpc::Channel>& channel, const ClientOptions& options);

  const std::string authorization_;
  const bool wait_for_server_;
};

// What a queue needs before it is destroyed.
void ShutDownAndDrain(grpc::CompletionQueue& queue);

// A deadline on gRPC's monotonic clock, which a step of the wall clock does not move.
gpr_timespec ToGrpcDeadline(std::chrono::steady_clock::time_point deadline);

ErrorCode ToErrorCode(int grpc_code);

// Requires a status that is not OK.
Error ToError(const grpc::Status& status);

}  // namespace client_v1
}  // namespace lull
