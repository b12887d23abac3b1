#pragma once

#include <string_view>

#include "server/protocol/memcache/request.h"

namespace lull::protocol::memcache {

inline bool StartsBinaryRequest(std::string_view input) { return input.starts_with('\x80'); }

// Says no in the binary protocol, which is all that such a client can show to its user.
// Request::data is as much of the client's first packet as has arrived.
Verdict RefuseBinaryRequest(const Request& request, const store::View& view, Responder& responder);

}  // namespace lull::protocol::memcache
