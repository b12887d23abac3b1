#pragma once

#include <memory>

#include "server/protocol/context.h"
#include "server/protocol/session.h"

namespace lull::protocol::grpc {

// A connection that speaks gRPC over HTTP/2.
std::unique_ptr<Session> MakeSession(Context& context, Session::Host& host);

}  // namespace lull::protocol::grpc
