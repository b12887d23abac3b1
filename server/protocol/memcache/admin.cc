// stats, version, verbosity, mn, quit and shutdown.

#include <algorithm>
#include <chrono>
#include <optional>
#include <string>

#include "common/decimal.h"
#include "server/protocol/memcache/commands.h"
#include "server/protocol/memcache/responder.h"

namespace lull::protocol::memcache {
namespace {

// A dump is a sample, taken in one step.
constexpr size_t kMaxDumpedKeys = 1000;
constexpr size_t kMaxDumpedBuckets = 4096;

Verdict SendList(std::string_view lines, Responder& responder) {
  if (!responder.Reserve(lines.size())) return Verdict::kPaused;
  responder.Send(lines, "END\r\n");
  return Verdict::kDone;
}

// Request::data names the section.
Verdict Stats(const Request& request, const store::View& /*view*/, Responder& responder) {
  const std::optional<Figures> figures =
      responder.statistics().Report(request.data, responder.vantage());
  if (!figures) return responder.Conclude(request, "ERROR");
  std::string lines;
  for (const auto& [name, value] : *figures) {
    lines.append("STAT ").append(name).append(" ").append(value).append(kLineEnd);
  }
  return SendList(lines, responder);
}

// Other protocols can store keys that would break a line.
bool IsTextKey(std::string_view key) {
  const auto is_visible = [](unsigned char c) { return c > ' ' && c != 0x7f; };
  return !key.empty() && key.size() <= kMaxKeySize && std::ranges::all_of(key, is_visible);
}

Verdict DumpKeys(const Request& request, const store::View& view, Responder& responder) {
  std::string lines;
  size_t left = request.amount;
  view.Scan(store::kFirstDatabase, 0, kMaxDumpedBuckets, [&](const store::Entry& entry) {
    if (left == 0 || !IsTextKey(entry.key())) return left > 0;
    const std::chrono::seconds expiry =
        entry.expires_at() == store::kNever
            ? std::chrono::seconds(0)
            : std::chrono::floor<std::chrono::seconds>(store::ToUnixTime(entry.expires_at()));
    lines.append("ITEM ").append(entry.key());
    lines.append(" [").append(Decimal(entry.value().size()).view()).append(" b; ");
    lines.append(Decimal(expiry.count()).view()).append(" s]\r\n");
    return --left > 0;
  });
  return SendList(lines, responder);
}

Sequel ParseDump(Arguments arguments, Request& request) {
  constexpr uint64_t kSlabClasses = 64;
  if (arguments.size() < 2) return Answer(request, "CLIENT_ERROR bad command line");
  const std::optional<uint64_t> slab_class = ParseUnsigned(arguments[0]);
  const std::optional<uint64_t> limit = ParseUnsigned(arguments[1]);
  if (!slab_class || !limit) return Answer(request, kBadFormat);
  if (*slab_class >= kSlabClasses) return Answer(request, "CLIENT_ERROR Illegal slab id");
  if (*slab_class != kSlabClass) return Answer(request, "END");
  request.amount = *limit == 0 ? kMaxDumpedKeys : std::min(*limit, kMaxDumpedKeys);
  request.read = DumpKeys;
  return Sequel::kNewWindow;
}

Verdict Version(const Request& /*request*/, const store::View& /*view*/, Responder& responder) {
  responder.Send("VERSION ", ProtocolVersion(), kLineEnd);
  return Verdict::kDone;
}

}  // namespace

Verdict ResetStats(const Request& request, const store::View& /*view*/, Responder& responder) {
  responder.statistics().Reset(responder.vantage());
  return responder.Conclude(request, "RESET");
}

Sequel ParseStats(Arguments arguments, Request& request) {
  const std::string_view section = arguments.empty() ? "" : arguments.front();
  if (section == "cachedump") return ParseDump(arguments.subspan(1), request);
  request.data = section;
  request.read = section == "reset" ? ResetStats : Stats;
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
