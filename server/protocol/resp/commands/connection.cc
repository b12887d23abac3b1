// Commands about the connection itself.

#include <algorithm>
#include <array>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/limits.h"

namespace lull::protocol::resp {
namespace {

using store::View;

constexpr std::string_view kBadCharacters =
    " cannot contain spaces, newlines or special characters.";

bool IsPlainWord(std::string_view word) {
  return std::ranges::all_of(word, [](char c) { return c >= '!' && c <= '~'; });
}

// Each of the next two replies with an error if it returns false.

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
  call.client().name.Clear();
  call.client().name.Append(name);
  return true;
}

// The token alone decides the role. Without tokens, the default user gets in with any password, as
// in Redis. A failure leaves the role as it was.
bool TryLogIn(Call& call, std::string_view user, std::string_view token) {
  const Role role = user == "default" ? call.backend().gate.Admit(token) : Role::kStranger;
  if (role == Role::kStranger) {
    call.Error("WRONGPASS invalid username-password pair or user is disabled.");
    return false;
  }
  call.client().role = role;
  return true;
}

Verdict Auth(Call& call, const View& /*view*/) {
  if (call.size() > 3) return call.SyntaxError();
  if (call.size() == 2 && !call.backend().gate.guarded()) {
    return call.Error(
        "ERR AUTH <password> called without any password configured for the default user. "
        "Are you sure your configuration is correct?");
  }
  const std::string_view user = call.size() == 3 ? call[1] : "default";
  return TryLogIn(call, user, call.arguments().back()) ? call.Ok() : Verdict::kDone;
}

Verdict RefuseToGreet(Call& call) {
  return call.Error("NOAUTH HELLO needs AUTH first, or its own option AUTH default <token>");
}

Verdict Greet(Call& call) {
  const Reply reply = call.reply();
  reply.Map(7);
  for (const std::string_view word : {"server", "redis", "version"}) reply.Bulk(word);
  reply.Bulk(kRedisVersion);
  reply.Bulk("proto");
  reply.Integer(static_cast<int>(call.client().dialect));
  reply.Bulk("id");
  reply.Integer(call.client().id);
  for (const std::string_view word : {"mode", "standalone", "role", "master", "modules"}) {
    reply.Bulk(word);
  }
  reply.Array(0);
  return Verdict::kDone;
}

Verdict Hello(Call& call, const View& /*view*/) {
  const auto is_stranger = [&call] { return call.client().role == Role::kStranger; };
  if (call.size() == 1) return is_stranger() ? RefuseToGreet(call) : Greet(call);
  const std::optional<int64_t> version = ParseInteger(call[1]);
  if (!version) return call.Error("ERR Protocol version is not an integer or out of range");
  if (*version != 2 && *version != 3) return call.Error("NOPROTO unsupported protocol version");

  Arguments login;
  std::optional<std::string_view> name;
  for (size_t i = 2; i < call.size(); i += 2) {
    if (Is(call[i], "auth") && i + 2 < call.size()) {
      login = call.arguments().subspan(++i, 2);
    } else if (Is(call[i], "setname") && i + 1 < call.size()) {
      name = call[i + 1];
    } else {
      return call.Error("ERR Syntax error in HELLO option '", Excerpt(call[i]), "'");
    }
  }
  if (!login.empty() && !TryLogIn(call, login[0], login[1])) return Verdict::kDone;
  if (is_stranger()) return RefuseToGreet(call);
  if (name && !TrySetName(call, *name)) return Verdict::kDone;
  call.client().dialect = static_cast<Dialect>(*version);
  return Greet(call);
}

Verdict Ping(Call& call, const View& /*view*/) {
  if (call.size() > 2) return call.WrongArity();
  return call.size() == 2 ? call.Bulk(call[1]) : call.Status("PONG");
}

Verdict Echo(Call& call, const View& /*view*/) { return call.Bulk(call[1]); }

Verdict Quit(Call& call, const View& /*view*/) { return call.Ok(); }

Verdict Reset(Call& call, const View& /*view*/) {
  Client& client = call.client();
  client.transaction.Close();
  client.role = call.backend().gate.role_without_token();
  client.dialect = Dialect::kResp2;
  client.database = 0;
  client.name.Clear();
  return call.Status("RESET");
}

Verdict Select(Call& call, const View& /*view*/) {
  const std::optional<int64_t> index = ParseInteger(call[1]);
  if (!index) return call.NotAnInteger();
  if (*index < INT32_MIN || *index > INT32_MAX) {
    return call.Error("ERR value is out of range, value must between -2147483648 and 2147483647");
  }
  if (static_cast<uint64_t>(*index) >= store::kDatabases) {
    return call.Error("ERR DB index is out of range");
  }
  call.client().database = *index;
  return call.Ok();
}

Verdict ClientId(Call& call, const View& /*view*/) { return call.Integer(call.client().id); }

Verdict ClientSetName(Call& call, const View& /*view*/) {
  return TrySetName(call, call[2]) ? call.Ok() : Verdict::kDone;
}

Verdict ClientGetName(Call& call, const View& /*view*/) {
  const Buffer& name = call.client().name;
  return name.empty() ? call.Null() : call.Bulk(name.view());
}

// Libraries send this as they connect. No command shows it, so it is checked and not kept.
Verdict ClientSetInfo(Call& call, const View& /*view*/) {
  if (!Is(call[2], "lib-name") && !Is(call[2], "lib-ver")) {
    return call.Error("ERR Unrecognized option '", Excerpt(call[2]), "'");
  }
  return IsPlainWord(call[3]) ? call.Ok() : call.Error("ERR ", call[2], kBadCharacters);
}

constexpr auto kClientSubcommands = std::to_array<Command>({
    {"client|id", 2, kNoKeys, kPlain, ClientId, "Tells this connection's number"},
    {"client|setname", 3, kNoKeys, kPlain, ClientSetName, "Names this connection"},
    {"client|getname", 2, kNoKeys, kPlain, ClientGetName, "Tells this connection's name"},
    {"client|setinfo", 4, kNoKeys, kPlain, ClientSetInfo, "Accepts a library's name or version"},
    HelpCommand("client|help"),
});

constexpr auto kConnectionCommands = std::to_array<Command>({
    {"ping", -1, kNoKeys, kPlain, Ping, "Checks that the server answers"},
    {"echo", 2, kNoKeys, kPlain, Echo, "Gives back its argument"},
    {"hello", -1, kNoKeys, kPublic, Hello, "Chooses RESP2 or RESP3, and describes the server"},
    {"auth", -2, kNoKeys, kPublic, Auth, "Logs in with a token"},
    {"select", 2, kNoKeys, kPlain, Select, "Chooses a database"},
    {"reset", 1, kNoKeys, kPublic | kUnqueued, Reset, "Makes the connection as new"},
    {"quit", -1, kNoKeys, kPublic | kUnqueued | kCloses, Quit, "Closes the connection"},
    {"client", -2, kNoKeys, kPlain, {}, "Commands about this connection", kClientSubcommands},
});

}  // namespace

Family ConnectionCommands() { return {"connection", kConnectionCommands}; }

}  // namespace lull::protocol::resp
