// Refusing the text commands that Lull lacks.

#include <algorithm>
#include <array>

#include "server/protocol/memcache/commands.h"
#include "server/protocol/memcache/responder.h"

namespace lull::protocol::memcache {
namespace {

using UseKind = UnsupportedCommands::Kind;

// What clients ask to find a cluster, and exporters at each scrape. They expect that it may fail.
constexpr auto kProbeWords = std::to_array<std::string_view>({"config", "conns", "extstore"});
// These keep their names whatever else clients have sent.
constexpr auto kKnownWords = std::to_array<std::string_view>(
    {"cache_memlimit", "crawl", "detail", "disable", "enable", "lru", "misbehave", "refresh_certs",
     "slabs", "sleep", "tocrawl", "watch"});

UseKind KindOfWord(std::string_view word) {
  if (std::ranges::count(kProbeWords, word) > 0) return UseKind::kProbe;
  return std::ranges::count(kKnownWords, word) > 0 ? UseKind::kKnown : UseKind::kUnknown;
}

}  // namespace

Verdict RefuseUnsupported(std::string_view parent, const Request& request, Responder& responder) {
  if (!request.data.empty()) {
    responder.NoteUnsupported(
        {.word = request.data, .kind = KindOfWord(request.data), .parent = parent});
  }
  return responder.Conclude(request, "ERROR");
}

Verdict RefuseCommand(const Request& request, const store::View& /*view*/, Responder& responder) {
  return RefuseUnsupported("", request, responder);
}

}  // namespace lull::protocol::memcache
