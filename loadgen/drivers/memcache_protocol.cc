// The classic get, set and delete, which every version of memcached speaks.

#include <algorithm>

#include "common/decimal.h"
#include "common/printable.h"
#include "loadgen/drivers/text_protocol.h"

namespace lull::loadgen {
namespace {

constexpr size_t kMaxKeyBytes = 250;
constexpr std::string_view kValuePrefix = "VALUE ";

bool IsKey(std::string_view key) {
  return key.size() <= kMaxKeyBytes &&
         std::ranges::all_of(key, [](unsigned char c) { return c > ' '; });
}

void EncodeMemcache(Request& request, std::string& out) {
  for (const Request::Item& item : request.items) {
    if (IsKey(item.key)) continue;
    request.failure = {"memcached takes no key with a blank or over 250 bytes: '" +
                       Printable(item.key, kMaxKeyBytes) + "'"};
    return;
  }
  if (request.kind == Request::Kind::kWrite) {
    for (const Request::Item& item : request.items) {
      out.append("set ").append(item.key).append(" 0 ").append(Decimal(request.ttl.count()).view());
      out.append(" ").append(Decimal(item.value.size()).view()).append("\r\n");
      out.append(item.value).append("\r\n");
    }
    return;
  }
  out += request.kind == Request::Kind::kRead ? "get" : "delete";
  for (const Request::Item& item : request.items) out.append(" ").append(item.key);
  out += "\r\n";
}

// Hits come as "VALUE key flags size", in the order asked. Misses are left out.
Decoded DecodeMemcacheRead(ReplyCursor& cursor, Request& request) {
  if (cursor.line == "END") return Decoded::kWhole;
  if (!cursor.line.starts_with(kValuePrefix)) return Decoded::kMalformed;
  const std::string_view words = cursor.line.substr(kValuePrefix.size());
  const std::string_view key = words.substr(0, words.find(' '));
  while (cursor.item < request.items.size() && request.items[cursor.item].key != key) ++cursor.item;
  if (cursor.item == request.items.size()) return Decoded::kMalformed;
  return TakeValue(words.substr(words.rfind(' ') + 1), cursor, request);
}

// After any error but SERVER_ERROR the server may be out of step, so those count as malformed.
Decoded DecodeMemcache(ReplyCursor& cursor, Request& request) {
  const std::string_view line = cursor.line;
  if (line.starts_with("SERVER_ERROR")) {
    TakeRefusal(line, request);
    if (request.kind == Request::Kind::kRead) return Decoded::kWhole;
  } else if (request.kind == Request::Kind::kRead) {
    return DecodeMemcacheRead(cursor, request);
  } else if (request.kind == Request::Kind::kWrite ? line != "STORED"
                                                   : line != "DELETED" && line != "NOT_FOUND") {
    return Decoded::kMalformed;
  }
  return ++cursor.item == request.items.size() ? Decoded::kWhole : Decoded::kPart;
}

std::string MemcacheLogIn(std::string_view token) {
  const std::string data = "default " + std::string(token);
  return "set auth 0 0 " + std::to_string(data.size()) + "\r\n" + data + "\r\n";
}

}  // namespace

const TextProtocol kMemcacheProtocol{EncodeMemcache, DecodeMemcache, MemcacheLogIn, "STORED"};

}  // namespace lull::loadgen
