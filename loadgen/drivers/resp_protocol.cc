// GET, MGET, SET and DEL. A write of several keys is a SET for each, since MSET takes no TTL.

#include "common/decimal.h"
#include "loadgen/drivers/text_protocol.h"

namespace lull::loadgen {
namespace {

void AppendBulk(std::string_view bytes, std::string& out) {
  out += '$';
  out.append(Decimal(bytes.size()).view()).append("\r\n").append(bytes).append("\r\n");
}

void EncodeSet(const Request::Item& item, std::chrono::seconds ttl, std::string& out) {
  const bool expires = ttl.count() > 0;
  out += expires ? "*5\r\n$3\r\nSET\r\n" : "*3\r\n$3\r\nSET\r\n";
  AppendBulk(item.key, out);
  AppendBulk(item.value, out);
  if (!expires) return;
  AppendBulk("EX", out);
  AppendBulk(Decimal(ttl.count()).view(), out);
}

void EncodeResp(Request& request, std::string& out) {
  if (request.kind == Request::Kind::kWrite) {
    for (const Request::Item& item : request.items) EncodeSet(item, request.ttl, out);
    return;
  }
  if (request.kind == Request::Kind::kDelete) {
    out += "*2\r\n$3\r\nDEL\r\n";
  } else if (request.items.size() == 1) {
    out += "*2\r\n$3\r\nGET\r\n";
  } else {
    out.append("*").append(Decimal(request.items.size() + 1).view()).append("\r\n$4\r\nMGET\r\n");
  }
  for (const Request::Item& item : request.items) AppendBulk(item.key, out);
}

Decoded DecodeRespRead(ReplyCursor& cursor, Request& request) {
  const std::string_view line = cursor.line;
  if (line.starts_with('*')) {
    const bool fits = ParseDecimal<size_t>(line.substr(1)) == request.items.size();
    return fits ? Decoded::kPart : Decoded::kMalformed;
  }
  if (line.starts_with('-')) {
    TakeRefusal(line.substr(1), request);
    cursor.item = request.items.size();
  } else if (line == "$-1") {
    ++cursor.item;
  } else {
    return line.starts_with('$') ? TakeValue(line.substr(1), cursor, request) : Decoded::kMalformed;
  }
  return Decoded::kPart;
}

Decoded DecodeChange(ReplyCursor& cursor, Request& request) {
  const std::string_view line = cursor.line;
  if (line.starts_with('-')) {
    TakeRefusal(line.substr(1), request);
  } else if (request.kind == Request::Kind::kWrite ? line != "+OK" : !line.starts_with(':')) {
    return Decoded::kMalformed;
  }
  ++cursor.item;
  return Decoded::kPart;
}

Decoded DecodeResp(ReplyCursor& cursor, Request& request) {
  const Decoded decoded = request.kind == Request::Kind::kRead ? DecodeRespRead(cursor, request)
                                                               : DecodeChange(cursor, request);
  return cursor.item == request.items.size() ? Decoded::kWhole : decoded;
}

std::string RespLogIn(std::string_view token) {
  std::string out = "*2\r\n$4\r\nAUTH\r\n";
  AppendBulk(token, out);
  return out;
}

}  // namespace

const TextProtocol kRespProtocol{EncodeResp, DecodeResp, RespLogIn, "+OK"};

}  // namespace lull::loadgen
