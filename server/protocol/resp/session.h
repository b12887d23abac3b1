#pragma once

#include <memory>
#include <string_view>

#include "server/protocol/session.h"

namespace lull::protocol::resp {

// Clients choose their commands by this, and some cache nothing below 7.4.
inline constexpr std::string_view kRedisVersion = "7.4.0";

// A connection that speaks the Redis protocol.
std::unique_ptr<Session> MakeSession(Context& context, Session::Host& host);

}  // namespace lull::protocol::resp
