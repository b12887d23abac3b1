#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "server/protocol/memcache/request.h"
#include "server/protocol/memcache/responder.h"
#include "server/protocol/memcache/syntax.h"
#include "server/store/item/clock.h"
#include "server/store/item/item.h"

// The flags that all meta commands share.

namespace lull::protocol::memcache {

inline constexpr std::string_view kTooManyFlags = "CLIENT_ERROR options flags too long";
inline constexpr std::string_view kOpaqueTooLong = "CLIENT_ERROR opaque token too long";

// The next three return an error line, or nothing if all is well.

// Takes the key, which is the first argument, and checks the length of the line.
std::string_view ParseMetaKey(Arguments arguments, Request& request);
// Takes the flags. Every command accepts all of them, and ignores those that it has no use for.
std::string_view ParseMetaFlags(Arguments flags, Request& request);
// Both of those, for md and ma, which have one error for every fault in a flag.
std::string_view ParseMetaChange(Arguments arguments, Request& request);

// The rest of the word that starts with `flag`.
std::string_view TokenOf(const Meta& meta, char flag);
bool HasOverlongOpaque(const Meta& meta);
// Flags take effect from left to right. It is false unless both are there.
bool Precedes(const Meta& meta, char first, char second);
// For an item that N creates. T can overrule it.
store::Time VivifiedExpiry(const Request& request, store::Time now);

// What flags can ask about an item.
struct Facts {
  store::Time now{};
  store::Version version = 0;
  store::Time expires_at = store::kNever;  // before this command
  bool created = false;                    // by N
  size_t size = 0;
  uint32_t client_flags = 0;
  bool was_read = false;
  store::Time written_at{};
};

// Sends what the request's flags ask for, in their order, as far as they are among `offered`.
void SendFlags(const Request& request, std::string_view offered, const Facts& facts,
               Responder& responder);
// These go before and after the flags of a reply that carries `value` if v asks for it.
void SendHitCode(const Request& request, const store::Value& value, Responder& responder);
void EndHit(const Request& request, const store::Value& value, Responder& responder);
// Sends a whole line that has nothing to say of an item.
Verdict SendStatus(std::string_view code, const Request& request, Responder& responder);

}  // namespace lull::protocol::memcache
