// set, add, replace, append, prepend, cas and ms.

#include <optional>

#include "server/protocol/memcache/commands.h"
#include "server/protocol/memcache/meta.h"
#include "server/protocol/memcache/operations.h"

namespace lull::protocol::memcache {
namespace {

using store::Outcome;

struct Status {
  std::string_view classic;
  std::string_view meta;
};

constexpr Status kStored{"STORED", "HD"};
constexpr Status kNotStored{"NOT_STORED", "NS"};
constexpr Status kExists{"EXISTS", "EX"};
constexpr Status kNotFound{"NOT_FOUND", "NF"};

const Status& StatusOf(Outcome outcome, Mode mode) {
  if (outcome == Outcome::kDone) return kStored;
  if (outcome == Outcome::kConflict && mode != Mode::kAdd) return kExists;
  return outcome == Outcome::kAbsent && mode == Mode::kCas ? kNotFound : kNotStored;
}

Verdict Store(const Request& request, store::Writer& writer, Responder& responder) {
  const Stored result = StoreItem(request, writer, responder.counts());
  if (result.outcome == Outcome::kNoRoom) return responder.Conclude(request, kOutOfMemory);
  return responder.Conclude(request, StatusOf(result.outcome, request.mode).classic);
}

Verdict MetaSet(const Request& request, store::Writer& writer, Responder& responder) {
  const Stored result = StoreItem(request, writer, responder.counts());
  if (result.outcome == Outcome::kNoRoom) return responder.Conclude(request, kOutOfMemory);
  if (result.done() && request.meta.has('q')) return Verdict::kDone;
  responder.Send(StatusOf(result.outcome, request.mode).meta);
  const Facts facts{.version = result.done() ? result.version : 0,
                    .size = result.kept + request.data.size()};
  SendFlags(request, "Okcs", facts, responder);
  responder.Send(kLineEnd);
  return Verdict::kDone;
}

std::optional<Mode> ModeOf(const Meta& meta) {
  const std::string_view name = meta.has('M') ? TokenOf(meta, 'M') : "S";
  if (name == "S") return meta.has('C') ? Mode::kCas : Mode::kSet;
  if (name == "R") return meta.has('C') ? Mode::kCas : Mode::kReplace;
  if (name == "E") return Mode::kAdd;
  if (name == "A") return Mode::kAppend;
  if (name == "P") return Mode::kPrepend;
  return std::nullopt;
}

std::string_view ParseMetaSetFlags(Arguments flags, Request& request) {
  if (const std::string_view error = ParseMetaFlags(flags, request); !error.empty()) return error;
  const std::optional<Mode> mode = ModeOf(request.meta);
  if (!mode) return "CLIENT_ERROR invalid mode for ms M token";
  request.mode = *mode;
  return HasOverlongOpaque(request.meta) ? kOpaqueTooLong : "";
}

}  // namespace

Sequel ParseStorage(Arguments arguments, Request& request) {
  const bool valid =
      TakeKeyAndNoreply(arguments, request) &&
      Assign(request.client_flags, ParseClientFlags(arguments[1])) &&
      Assign(request.exptime, ParseSigned(arguments[2])) &&
      Assign(request.data_size, ParseDataSize(arguments[3])) &&
      (request.mode != Mode::kCas || Assign(request.cas, ParseUnsigned(arguments[4])));
  if (!valid) return Answer(request, kBadFormat);
  request.write = Store;
  return Sequel::kData;
}

Sequel ParseMetaSet(Arguments arguments, Request& request) {
  if (const std::string_view error = ParseMetaKey(arguments, request); !error.empty()) {
    return Answer(request, error);
  }
  if (arguments.size() < 2 || !Assign(request.data_size, ParseDataSize(arguments[1]))) {
    return Answer(request, kBadFormat);
  }
  request.write = MetaSet;
  const std::string_view error = ParseMetaSetFlags(arguments.subspan(2), request);
  if (!error.empty()) request.Answer(error);
  return Sequel::kData;
}

Verdict RefuseTooLarge(const Request& request, store::Writer& writer, Responder& responder) {
  DropOversized(request, writer, responder.counts());
  return responder.Conclude(request, kTooLarge);
}

}  // namespace lull::protocol::memcache
