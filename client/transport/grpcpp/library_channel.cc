#include "client/transport/grpcpp/library_channel.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <string>

#include "common/grpc/metadata.h"

namespace lull {
inline namespace client_v1 {
namespace {

std::string UriOf(const NodeAddress& address) {
  if (address.socket_path.empty()) return "dns:///" + address.HostAndPort();
  constexpr std::string_view kDigits = "0123456789ABCDEF";
  std::string uri = "unix:";
  for (const unsigned char byte : address.socket_path) {
    uri.append({'%', kDigits[byte / 16], kDigits[byte % 16]});
  }
  return uri;
}

}  // namespace

std::shared_ptr<grpc::Channel> OpenLibraryChannel(const NodeAddress& address,
                                                  const TransportOptions& options) {
  options.credentials.CheckFor(address);
  grpc::ChannelArguments arguments;
  arguments.SetUserAgentPrefix(UserAgent());
  arguments.SetMaxReceiveMessageSize(-1);  // the server's limit on values is the one that counts
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);  // http_proxy is meant for the web, not a cache
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, kFirstBackoff.count());
  const auto longest_backoff_ms = static_cast<int>(options.max_backoff.count());
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, longest_backoff_ms);
  // Or a server that came back at a new address would not be looked up for 30 seconds.
  arguments.SetInt(GRPC_ARG_DNS_MIN_TIME_BETWEEN_RESOLUTIONS_MS,
                   std::min(longest_backoff_ms, 30'000));
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepalive.count());
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepalive.count());
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  if (!address.socket_path.empty()) {
    arguments.SetString(GRPC_ARG_DEFAULT_AUTHORITY, options.credentials.AuthorityOf(address));
  }

  const std::optional<Credentials::Tls>& tls = options.credentials.tls;
  if (tls && !tls->server_name.empty()) arguments.SetSslTargetNameOverride(tls->server_name);
  return grpc::CreateCustomChannel(
      UriOf(address),
      tls ? grpc::SslCredentials({tls->authorities, tls->key, tls->certificate})
          : grpc::InsecureChannelCredentials(),
      arguments);
}

void Authorize(grpc::ClientContext& context, const Credentials& credentials) {
  if (!credentials.authorization.empty()) {
    context.AddMetadata("authorization", credentials.authorization);
  }
}

RpcStatus ToRpcStatus(const grpc::Status& status, const grpc::ClientContext& context) {
  if (status.ok()) return {};
  const auto& trailers = context.GetServerTrailingMetadata();
  const auto found = trailers.find({wire::kEffectTrailer.data(), wire::kEffectTrailer.size()});
  const grpc::string_ref effect = found != trailers.end() ? found->second : "";
  return RpcStatus::Of(status.error_code(), status.error_message(), {effect.data(), effect.size()});
}

void ShutDownAndDrain(grpc::CompletionQueue& queue) {
  queue.Shutdown();
  void* tag = nullptr;
  bool ok = false;
  while (queue.Next(&tag, &ok)) {
  }
}

gpr_timespec ToGrpcDeadline(std::chrono::steady_clock::time_point deadline) {
  if (deadline == std::chrono::steady_clock::time_point::max()) {
    return gpr_inf_future(GPR_CLOCK_MONOTONIC);
  }
  const std::chrono::nanoseconds left = deadline - std::chrono::steady_clock::now();
  return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC),
                      gpr_time_from_nanos(left.count(), GPR_TIMESPAN));
}

}  // namespace client_v1
}  // namespace lull
