#include "server/protocol/memcache/meta.h"

#include "common/decimal.h"
#include "server/protocol/memcache/base64.h"

namespace lull::protocol::memcache {
namespace {

constexpr size_t kMaxOpaqueSize = 31;
constexpr std::string_view kBadToken = "CLIENT_ERROR bad token in command line format";

// E is left out, since a version that a client chose could be one that was used before.
bool IsFlag(char flag) {
  constexpr uint64_t kKnown = [] {
    uint64_t known = 0;
    for (const char letter : std::string_view("bcfhklqstuvxCDFIJLMNOPRT"))
      known |= Meta::Bit(letter);
    return known;
  }();
  return flag >= 'A' && flag <= 'z' && (kKnown & Meta::Bit(flag)) != 0;
}

// Sets `error` if the token is bad.
void ParseToken(char flag, std::string_view token, Request& request, std::string_view& error) {
  const auto require = [&error](bool holds, std::string_view otherwise) {
    if (!holds) error = otherwise;
  };
  Meta& meta = request.meta;
  switch (flag) {
    case 'b':
      return require(DecodedSize(meta.key) > 0, "CLIENT_ERROR error decoding key");
    case 'C':
      return require(Assign(request.cas, ParseUnsigned(token)), kBadToken);
    case 'D':
      return require(Assign(request.amount, ParseUnsigned(token)),
                     "CLIENT_ERROR invalid numeric delta value");
    case 'F':
      return require(Assign(request.client_flags, ParseClientFlags(token)),
                     error.empty() ? kBadFormat : error);
    case 'J':
      return require(Assign(meta.initial, ParseUnsigned(token)),
                     "CLIENT_ERROR invalid numeric initial value");
    case 'M':
      return require(token.size() == 1, "CLIENT_ERROR incorrect length for M token");
    case 'N':
      return require(Assign(meta.vivify, ParseSigned(token)), kBadToken);
    case 'R':
      return require(Assign(meta.recache, ParseSigned(token)), kBadToken);
    case 'T':
      return require(Assign(request.exptime, ParseSigned(token)), kBadToken);
    default:
      return;
  }
}

void SendFlag(std::string_view word, const Meta& meta, const Facts& facts, Responder& responder) {
  const auto send_number = [&](auto number) {
    responder.Send(" ", word.substr(0, 1), Decimal(number).view());
  };
  switch (word.front()) {
    case 'O':
      return responder.Send(" ", word);
    case 'k':
      return responder.Send(" k", meta.key, std::string_view(meta.has('b') ? " b" : ""));
    case 'c':
      return send_number(facts.version);
    case 'f':
      return send_number(facts.client_flags);
    case 'h':
      return send_number(facts.was_read ? 1 : 0);
    case 'l':
      return send_number(SecondsSince(facts.written_at, facts.now));
    case 's':
      return send_number(facts.size);
    case 't':
      return send_number(SecondsLeft(facts.expires_at, facts.now));
    default:
      return;
  }
}

}  // namespace

std::string_view ParseMetaKey(Arguments arguments, Request& request) {
  request.key.bytes = request.meta.key = arguments.front();
  if (request.meta.key.size() > kMaxKeySize) return kBadFormat;
  return arguments.size() == kMaxArguments ? kTooManyFlags : "";
}

std::string_view ParseMetaFlags(Arguments flags, Request& request) {
  if (flags.empty()) return {};
  request.meta.flags = {flags.front().begin(), flags.back().end()};
  std::string_view error;
  for (const std::string_view word : flags) {
    const char flag = word.front();
    if (!IsFlag(flag)) return "CLIENT_ERROR invalid flag";
    if (request.meta.has(flag)) return "CLIENT_ERROR duplicate flag";
    request.meta.present |= Meta::Bit(flag);
    ParseToken(flag, word.substr(1), request, error);
  }
  return error;
}

std::string_view ParseMetaChange(Arguments arguments, Request& request) {
  if (const std::string_view error = ParseMetaKey(arguments, request); !error.empty()) return error;
  const bool valid = ParseMetaFlags(arguments.subspan(1), request).empty();
  return valid ? "" : "CLIENT_ERROR invalid or duplicate flag";
}

std::string_view TokenOf(const Meta& meta, char flag) {
  for (std::string_view rest = meta.flags; meta.has(flag) && !rest.empty();) {
    const std::string_view word = TakeWord(rest);
    if (word.starts_with(flag)) return word.substr(1);
  }
  return {};
}

bool HasOverlongOpaque(const Meta& meta) { return TokenOf(meta, 'O').size() > kMaxOpaqueSize; }

bool Precedes(const Meta& meta, char first, char second) {
  return meta.has(first) && meta.has(second) &&
         TokenOf(meta, first).data() < TokenOf(meta, second).data();
}

store::Time VivifiedExpiry(const Request& request, store::Time now) {
  return Deadline(Precedes(request.meta, 'N', 'T') ? request.exptime : request.meta.vivify, now);
}

void SendFlags(const Request& request, std::string_view offered, const Facts& facts,
               Responder& responder) {
  Facts so_far = facts;
  for (std::string_view rest = request.meta.flags; !rest.empty();) {
    const std::string_view word = TakeWord(rest);
    const char flag = word.front();
    if (flag == 'T') so_far.expires_at = Deadline(request.exptime, facts.now);
    if (flag == 'N' && facts.created) so_far.expires_at = Deadline(request.meta.vivify, facts.now);
    if (offered.find(flag) != std::string_view::npos) {
      SendFlag(word, request.meta, so_far, responder);
    }
  }
}

void SendHitCode(const Request& request, const store::Value& value, Responder& responder) {
  if (!request.meta.has('v')) return responder.Send("HD");
  responder.Send("VA ", Decimal(value.size()).view());
}

void EndHit(const Request& request, const store::Value& value, Responder& responder) {
  responder.Send(kLineEnd);
  if (request.meta.has('v')) responder.SendValue(value);
}

Verdict SendStatus(std::string_view code, const Request& request, Responder& responder) {
  responder.Send(code);
  SendFlags(request, "Ok", {}, responder);
  responder.Send(kLineEnd);
  return Verdict::kDone;
}

}  // namespace lull::protocol::memcache
