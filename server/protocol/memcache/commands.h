#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "server/protocol/memcache/request.h"
#include "server/protocol/memcache/syntax.h"

namespace lull::protocol::memcache {

// What comes of a command line, beyond its request.
enum class Sequel : uint8_t {
  kNothing,
  kData,       // a block of Request::data_size bytes follows
  kKeys,       // the request is for each word from Request::key to the end of the line
  kNewWindow,  // no write may follow in this window, so that the request runs on the worker
  kQuit,
};

// Why a connection is to close.
enum class Ending : uint8_t { kNone, kQuit, kHttp, kLineTooLong, kMalformedPacket };

struct Command {
  std::string_view name;
  size_t least_arguments;
  size_t most_arguments;
  // Fills in the request, or answers it with an error. The caller hashes the key.
  Sequel (*parse)(Arguments, Request&);
  Mode mode = Mode::kSet;
};

// Null if there is none.
const Command* FindCommand(std::string_view name);

inline Sequel Answer(Request& request, std::string_view line) {
  request.Answer(line);
  return Sequel::kNothing;
}

inline bool EndsWithNoreply(Arguments arguments) {
  return !arguments.empty() && arguments.back() == "noreply";
}

// For `NAME KEY ... [noreply]`. Returns whether the key is short enough.
inline bool TakeKeyAndNoreply(Arguments arguments, Request& request) {
  request.key.bytes = arguments.front();
  request.noreply = EndsWithNoreply(arguments.subspan(1));
  return request.key.bytes.size() <= kMaxKeySize;
}

inline constexpr std::string_view kOutOfMemory = "SERVER_ERROR out of memory storing object";
inline constexpr std::string_view kTooLarge = "SERVER_ERROR object too large for cache";
inline constexpr std::string_view kBadExptime = "CLIENT_ERROR invalid exptime argument";
inline constexpr std::string_view kUnauthenticated = "CLIENT_ERROR unauthenticated";

// access.cc. These rework a parsed request for a client that is not a writer.
Sequel RestrictStranger(const Command& command, Sequel sequel, Request& request);
Sequel RestrictReader(Sequel sequel, Request& request);

// retrieval.cc
Sequel ParseGet(Arguments arguments, Request& request);
Sequel ParseGets(Arguments arguments, Request& request);
Sequel ParseGat(Arguments arguments, Request& request);
Sequel ParseGats(Arguments arguments, Request& request);
Sequel ParseTouch(Arguments arguments, Request& request);

// meta_retrieval.cc
Sequel ParseMetaGet(Arguments arguments, Request& request);
Sequel ParseMetaDebug(Arguments arguments, Request& request);
// The fields that end a line of me, and one of a metadump.
void SendDebugFields(const store::Entry& entry, Responder& responder);

// storage.cc
Sequel ParseStorage(Arguments arguments, Request& request);
Sequel ParseMetaSet(Arguments arguments, Request& request);
// Stands in for the handler of either when its data is over the limit.
Verdict RefuseTooLarge(const Request& request, store::Writer& writer, Responder& responder);

// arithmetic.cc
Sequel ParseArithmetic(Arguments arguments, Request& request);
Sequel ParseMetaArithmetic(Arguments arguments, Request& request);

// deletion.cc
Sequel ParseDelete(Arguments arguments, Request& request);
Sequel ParseMetaDelete(Arguments arguments, Request& request);
Sequel ParseFlushAll(Arguments arguments, Request& request);

// key_dumps.cc
Sequel ParseCacheDump(Arguments arguments, Request& request);
Sequel ParseCrawler(Arguments arguments, Request& request);

// unsupported.cc. Request::data is the command, or the subcommand of `parent`.
Verdict RefuseUnsupported(std::string_view parent, const Request& request, Responder& responder);
Verdict RefuseCommand(const Request& request, const store::View& view, Responder& responder);

// admin.cc
Sequel ParseStats(Arguments arguments, Request& request);
Sequel ParseVersion(Arguments arguments, Request& request);
Sequel ParseVerbosity(Arguments arguments, Request& request);
Sequel ParseMetaNoOp(Arguments arguments, Request& request);
Sequel ParseQuit(Arguments arguments, Request& request);
Sequel ParseShutdown(Arguments arguments, Request& request);

}  // namespace lull::protocol::memcache
