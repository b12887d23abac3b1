#include "client/channel.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <string>

#include "client/address.h"
#include "common/version.h"

namespace lull {
inline namespace client_v1 {

std::shared_ptr<grpc::Channel> OpenChannel(std::string_view address, const ClientOptions& options) {
  constexpr int kFirstBackoffMs = 100;
  constexpr int kKeepaliveMs = 10'000;
  CheckAddress(address);

  grpc::ChannelArguments arguments;
  arguments.SetUserAgentPrefix("lull-cpp/" + std::string(ReleaseVersion()));
  arguments.SetMaxReceiveMessageSize(-1);  // the server's limit on values is the one that counts
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);  // http_proxy is meant for the web, not a cache
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, kFirstBackoffMs);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS,
                   static_cast<int>(options.max_reconnect_backoff.count()));
  // Without pings, a server that vanished silently would hold the connection for many minutes.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  return grpc::CreateCustomChannel("dns:///" + std::string(address),
                                   grpc::InsecureChannelCredentials(), arguments);
}

gpr_timespec ToGrpcDeadline(std::chrono::steady_clock::time_point deadline) {
  if (deadline == std::chrono::steady_clock::time_point::max()) {
    return gpr_inf_future(GPR_CLOCK_MONOTONIC);
  }
  const std::chrono::nanoseconds left = deadline - std::chrono::steady_clock::now();
  return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC),
                      gpr_time_from_nanos(left.count(), GPR_TIMESPAN));
}

ErrorCode ToErrorCode(int grpc_code) {
  const bool known = grpc_code >= grpc::CANCELLED && grpc_code <= grpc::UNAUTHENTICATED;
  return known ? static_cast<ErrorCode>(grpc_code) : ErrorCode::kUnknown;
}

Error ToError(const grpc::Status& status) {
  return {ToErrorCode(status.error_code()), status.error_message()};
}

}  // namespace client_v1
}  // namespace lull
