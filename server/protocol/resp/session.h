#pragma once

#include <memory>

#include "server/protocol/session.h"

namespace lull::protocol::resp {

// A connection that speaks the Redis protocol.
std::unique_ptr<Session> MakeSession(Context& context, Session::Host& host);

}  // namespace lull::protocol::resp
