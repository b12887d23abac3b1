#include "client/transport/channel.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <stdexcept>
#include <string>

#include "client/transport/tls_options.h"
#include "common/files.h"
#include "common/printable.h"
#include "common/tokens.h"
#include "common/version.h"

namespace lull {
inline namespace client_v1 {
namespace {

// `holds` is as in the PEM markers.
std::string ReadPem(const std::string& path, const std::string& kind,
                    const std::string& holds) try {
  if (path.empty()) return {};
  std::string text = ReadTextFile(path, kind);
  if (text.find(holds + "-----") == std::string::npos ||
      text.find("ENCRYPTED") != std::string::npos) {
    throw std::runtime_error(Printable(path) + ": there is no " + holds + " in plain PEM in it");
  }
  return text;
} catch (const std::runtime_error& error) {
  throw std::invalid_argument(error.what());
}

std::shared_ptr<grpc::ChannelCredentials> CredentialsFor(const NodeAddress& address,
                                                         const std::optional<TlsOptions>& tls) {
  if (!tls) return grpc::InsecureChannelCredentials();
  CheckTlsOptions(address, *tls);
  return grpc::SslCredentials({ReadPem(tls->ca_file, "CA file", "CERTIFICATE"),
                               ReadPem(tls->key_file, "key file", "PRIVATE KEY"),
                               ReadPem(tls->cert_file, "certificate file", "CERTIFICATE")});
}

std::string UriOf(const NodeAddress& address) {
  if (address.socket_path.empty()) {
    const bool ipv6 = address.host.find(':') != std::string::npos;
    return "dns:///" + (ipv6 ? "[" + address.host + "]" : address.host) + ":" + address.port;
  }
  constexpr std::string_view kDigits = "0123456789ABCDEF";
  std::string uri = "unix:";
  for (const unsigned char byte : address.socket_path) {
    uri.append({'%', kDigits[byte / 16], kDigits[byte % 16]});
  }
  return uri;
}

std::shared_ptr<grpc::Channel> OpenChannel(const NodeAddress& address,
                                           const ClientOptions& options) {
  constexpr int kFirstBackoffMs = 100;
  constexpr int kKeepaliveMs = 10'000;

  grpc::ChannelArguments arguments;
  arguments.SetUserAgentPrefix("lull-cpp/" + std::string(ReleaseVersion()));
  arguments.SetMaxReceiveMessageSize(-1);  // the server's limit on values is the one that counts
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);  // http_proxy is meant for the web, not a cache
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, kFirstBackoffMs);
  const auto longest_backoff_ms = static_cast<int>(options.max_reconnect_backoff.count());
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, longest_backoff_ms);
  // Or a server that came back at a new address would not be looked up for 30 seconds.
  arguments.SetInt(GRPC_ARG_DNS_MIN_TIME_BETWEEN_RESOLUTIONS_MS,
                   std::min(longest_backoff_ms, 30'000));
  // Without pings, a server that vanished silently would hold the connection for many minutes.
  // With no call open there are none, so that the server's idle-timeout can work.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  if (options.tls && !options.tls->server_name.empty()) {
    arguments.SetSslTargetNameOverride(options.tls->server_name);
  }
  if (!address.socket_path.empty()) arguments.SetString(GRPC_ARG_DEFAULT_AUTHORITY, "localhost");
  return grpc::CreateCustomChannel(UriOf(address), CredentialsFor(address, options.tls), arguments);
}

}  // namespace

Stubs::Stubs(const NodeAddress& address, const ClientOptions& options)
    : Stubs(OpenChannel(address, options), options) {}

Stubs::Stubs(const std::shared_ptr<grpc::Channel>& channel, const ClientOptions& options)
    : cache(v1::Cache::NewStub(channel)),
      admin(v1::Admin::NewStub(channel)),
      authorization_(options.token.empty() ? "" : "Bearer " + options.token),
      wait_for_server_(options.wait_for_server) {
  // gRPC would end the process.
  if (!options.token.empty() && !IsToken(options.token)) {
    throw std::invalid_argument(
        "the token must be printable ASCII, with no blank or line end "
        "around it, and at most " +
        std::to_string(kMaxTokenSize) + " bytes");
  }
}

void Stubs::Prepare(grpc::ClientContext& context) const {
  context.set_wait_for_ready(wait_for_server_);
  if (!authorization_.empty()) context.AddMetadata("authorization", authorization_);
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

ErrorCode ToErrorCode(int grpc_code) {
  const bool known = grpc_code >= grpc::CANCELLED && grpc_code <= grpc::UNAUTHENTICATED;
  return known ? static_cast<ErrorCode>(grpc_code) : ErrorCode::kUnknown;
}

Error ToError(const grpc::Status& status) {
  // The service never cancels. The gRPC library does, to calls that meet its shutdown.
  if (status.error_code() == grpc::CANCELLED) {
    return {ErrorCode::kUnavailable, "the server cancelled the call"};
  }
  return {ToErrorCode(status.error_code()), status.error_message()};
}

}  // namespace client_v1
}  // namespace lull
