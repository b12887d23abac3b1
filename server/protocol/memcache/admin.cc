// stats, version, verbosity, mn, quit and shutdown.

#include <optional>
#include <string>

#include "server/protocol/memcache/commands.h"
#include "server/protocol/memcache/responder.h"

namespace lull::protocol::memcache {
namespace {

// Request::data names the section.
Verdict Stats(const Request& request, const store::View& /*view*/, Responder& responder) {
  const std::optional<Figures> figures =
      responder.statistics().Report(request.data, responder.vantage());
  if (!figures) return RefuseUnsupported("stats", request, responder);
  std::string lines;
  for (const auto& [name, value] : *figures) {
    lines.append("STAT ").append(name).append(" ").append(value).append(kLineEnd);
  }
  return responder.ConcludeList(lines);
}

Verdict ResetStats(const Request& request, const store::View& /*view*/, Responder& responder) {
  responder.statistics().Reset(responder.vantage());
  return responder.Conclude(request, "RESET");
}

Verdict Version(const Request& /*request*/, const store::View& /*view*/, Responder& responder) {
  responder.Send("VERSION ", ProtocolVersion(), kLineEnd);
  return Verdict::kDone;
}

}  // namespace

Sequel ParseStats(Arguments arguments, Request& request) {
  const std::string_view section = arguments.empty() ? "" : arguments.front();
  if (section == "cachedump") return ParseCacheDump(arguments.subspan(1), request);
  request.data = section;
  request.resets_statistics = section == "reset";
  request.read = request.resets_statistics ? ResetStats : Stats;
  return Sequel::kNewWindow;
}

Sequel ParseVersion(Arguments /*arguments*/, Request& request) {
  request.read = Version;
  return Sequel::kNothing;
}

// The log level is the operator's, so a client's wish is only checked.
Sequel ParseVerbosity(Arguments arguments, Request& request) {
  request.noreply = EndsWithNoreply(arguments);
  return Answer(request, ParseUnsigned(arguments[0]) ? "OK" : kBadFormat);
}

Sequel ParseMetaNoOp(Arguments /*arguments*/, Request& request) { return Answer(request, "MN"); }

Sequel ParseQuit(Arguments /*arguments*/, Request& /*request*/) { return Sequel::kQuit; }

Sequel ParseShutdown(Arguments /*arguments*/, Request& request) {
  return Answer(request, "ERROR: shutdown not enabled");
}

}  // namespace lull::protocol::memcache
