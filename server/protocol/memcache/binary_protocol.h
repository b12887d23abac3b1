#pragma once

#include <cstddef>
#include <string_view>

#include "server/access/access.h"
#include "server/protocol/memcache/commands.h"
#include "server/protocol/memcache/request.h"

// What the parser needs of the binary protocol. It is defined in binary/.

namespace lull::protocol::memcache::binary {

inline bool StartsRequest(std::string_view input) { return input.starts_with('\x80'); }

// All of a packet that comes before its value: the header, the extras and the key.
struct Head {
  size_t size = 0;           // 0 until it has all come, which takes at most about 300 bytes
  bool ends_window = false;  // as Sequel::kNewWindow does
  Ending ending = Ending::kNone;
};

// Fills in the request, or answers it with an error. Request::data_size bytes of the packet are
// left. The caller hashes the key. A request is left without a handler if its head has not all
// come, or if the input is no packet.
Head ParseHead(std::string_view input, Role role, Request& request);

// Stands in for the handler of a request whose value is over the limit.
Verdict RefuseTooLarge(const Request& request, store::Writer& writer, Responder& responder);

}  // namespace lull::protocol::memcache::binary
