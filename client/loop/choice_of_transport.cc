#include "client/loop/choice_of_transport.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <stdexcept>
#include <string_view>

#include "client/transport/direct/transport.h"
#include "client/transport/grpcpp/transport.h"
#include "common/ascii.h"
#include "common/printable.h"

namespace lull {
inline namespace client_v1 {
namespace {

std::string_view Variable(const char* name) {
  const char* const value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): as gRPC does
  return Trim(value != nullptr ? value : "");
}

// Programs may rely on these variables, and only the gRPC library reads them.
bool NeedsLibrary(const Credentials::Tls& tls) {
  constexpr auto kForAuthorities =
      std::to_array<const char*>({"GRPC_DEFAULT_SSL_ROOTS_FILE_PATH", "GRPC_SYSTEM_SSL_ROOTS_DIR",
                                  "GRPC_NOT_USE_SYSTEM_SSL_ROOTS"});
  const auto is_set = [](const char* name) { return !Variable(name).empty(); };
  return is_set("GRPC_SSL_CIPHER_SUITES") ||
         (tls.authorities.empty() && std::ranges::any_of(kForAuthorities, is_set));
}

TransportKind Choose(const TransportOptions& options) {
  if (options.kind != TransportKind::kAuto) return options.kind;
  const std::string_view named = Variable("LULL_CLIENT_TRANSPORT");
  if (named == "direct") return TransportKind::kDirect;
  if (named == "grpcpp") return TransportKind::kGrpcpp;
  if (!named.empty() && named != "auto") {
    throw std::invalid_argument("LULL_CLIENT_TRANSPORT is '" + Printable(named, 100) +
                                "'; it must be auto, direct or grpcpp");
  }
  const bool needs_library = options.credentials.tls && NeedsLibrary(*options.credentials.tls);
  return LULL_HAS_DIRECT_TRANSPORT && !needs_library ? TransportKind::kDirect
                                                     : TransportKind::kGrpcpp;
}

}  // namespace

std::unique_ptr<Transport> MakeTransport(const TransportOptions& options) {
  if (Choose(options) == TransportKind::kGrpcpp) return MakeLibraryTransport(options);
#if LULL_HAS_DIRECT_TRANSPORT
  return MakeDirectTransport(options);
#else
  throw std::invalid_argument("the direct transport needs nghttp2, which this build did not find");
#endif
}

}  // namespace client_v1
}  // namespace lull
