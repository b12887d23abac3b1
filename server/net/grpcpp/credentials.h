#pragma once

#include <grpcpp/security/server_credentials.h>

#include <memory>

#include "server/access/tls_identity.h"

namespace lull::net {

// Credentials for the gRPC library that follow `source`, from one handshake to the next.
std::shared_ptr<grpc::ServerCredentials> FollowingCredentials(const TlsSource& source);

}  // namespace lull::net
