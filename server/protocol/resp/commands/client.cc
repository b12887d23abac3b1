// CLIENT, and its subcommands that name and describe a connection.

#include "server/protocol/resp/commands/client.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <string>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/wire/limits.h"

namespace lull::protocol::resp {
namespace {

using store::View;

constexpr std::string_view kBadCharacters =
    " cannot contain spaces, newlines or special characters.";

bool IsPlainWord(std::string_view word) {
  return std::ranges::all_of(word, [](char c) { return c >= '!' && c <= '~'; });
}

Verdict ClientNumber(Call& call, const View& /*view*/) { return call.Integer(call.client().id); }

Verdict ClientSetName(Call& call, const View& /*view*/) {
  return TrySetName(call, call[2]) ? call.Ok() : Verdict::kDone;
}

Verdict ClientGetName(Call& call, const View& /*view*/) {
  const Buffer& name = call.client().identity.name;
  return name.empty() ? call.Null() : call.Bulk(name.view());
}

// Libraries send this as they connect, and cannot act on an error. So a long value is cut.
Verdict ClientSetInfo(Call& call, const View& /*view*/) {
  const bool is_name = Is(call[2], "lib-name");
  if (!is_name && !Is(call[2], "lib-ver")) {
    return call.Error("ERR Unrecognized option '", Excerpt(call[2]), "'");
  }
  if (!IsPlainWord(call[3])) return call.Error("ERR ", call[2], kBadCharacters);
  Identity& identity = call.client().identity;
  Buffer& attribute = is_name ? identity.library_name : identity.library_version;
  attribute.Clear();
  if (!call[3].empty()) attribute.Append(call[3].substr(0, kMaxClientNameSize));
  return call.Ok();
}

std::string FlagsOf(const Client& client) {
  std::string flags = client.transaction.open() ? "x" : "";
  if (client.tracking) flags += client.tracking->options.broadcast ? "tB" : "t";
  return flags.empty() ? "N" : flags;
}

// Parsers demand the fields that are always 0 here.
Verdict ClientInfo(Call& call, const View& /*view*/) {
  using namespace std::chrono_literals;
  const Client& client = call.client();
  const Identity& identity = client.identity;
  const Transaction& transaction = client.transaction;
  const std::string text = fmt::format(
      "id={} {} name={} age={} idle=0 flags={} db={} sub=0 psub=0 ssub=0 multi={} qbuf=0 "
      "qbuf-free=0 argv-mem=0 obl={} oll=0 omem=0 tot-mem={} cmd=client|info user=default redir={} "
      "resp={} lib-name={} lib-ver={}\n",
      client.id, identity.endpoints.view(), identity.name.view(),
      (std::chrono::steady_clock::now() - identity.connected_at) / 1s, FlagsOf(client),
      client.database, transaction.open() ? static_cast<int64_t>(transaction.size()) : -1,
      client.output.size(), client.host.account().held + identity.account.held,
      client.redirection(), static_cast<int>(client.dialect), identity.library_name.view(),
      identity.library_version.view());
  if (!call.Reserve(text.size() + Reply::kBulkOverhead)) return call.WithoutRoom();
  call.reply().Text(text);
  return Verdict::kDone;
}

constexpr auto kClientSubcommands = std::to_array<Command>({
    {"client|id", 2, kNoKeys, kNoScript, ClientNumber, "Tells this connection's number"},
    {"client|setname", 3, kNoKeys, kNoScript, ClientSetName, "Names this connection"},
    {"client|getname", 2, kNoKeys, kNoScript, ClientGetName, "Tells this connection's name"},
    {"client|setinfo", 4, kNoKeys, kNoScript, ClientSetInfo, "Records a library's name or version"},
    {"client|info", 2, kNoKeys, kTellsEndpoints | kNoScript, ClientInfo,
     "Describes this connection"},
    {"client|tracking", -3, kNoKeys, kNoScript, ClientTracking, "Starts or stops invalidations"},
    {"client|caching", 3, kNoKeys, kNoScript, ClientCaching, "Says whether to track the next read"},
    {"client|trackinginfo", 2, kNoKeys, kNoScript, ClientTrackingInfo, "Tells how it tracks keys"},
    {"client|getredir", 2, kNoKeys, kNoScript, ClientGetRedir, "Tells 0 if it tracks keys, or -1"},
    HelpCommand("client|help"),
});

constexpr auto kClientCommands = std::to_array<Command>({
    {"client", -2, kNoKeys, kPlain, {}, "Commands about this connection", kClientSubcommands},
});

}  // namespace

bool TrySetName(Call& call, std::string_view name) {
  if (!IsPlainWord(name)) {
    call.Error("ERR Client names", kBadCharacters);
    return false;
  }
  if (name.size() > kMaxClientNameSize) {
    call.Error("ERR client name exceeds maximum allowed size (", Decimal(kMaxClientNameSize).view(),
               " bytes)");
    return false;
  }
  call.client().identity.name.Clear();
  call.client().identity.name.Append(name);
  return true;
}

Family ClientCommands() { return {"connection", kClientCommands}; }

}  // namespace lull::protocol::resp
