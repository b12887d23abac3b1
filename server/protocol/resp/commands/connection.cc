// Commands about the connection itself.

#include <array>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/commands/client.h"

namespace lull::protocol::resp {
namespace {

using store::View;

// The token alone decides the role. Without tokens, the default user gets in with any password, as
// in Redis. A failure replies with an error, and leaves the role as it was.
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
  if (client.tracking) {
    if (!client.on_worker()) return Verdict::kPaused;
    client.tracking.reset();
  }
  client.transaction.Close();
  client.role = call.backend().gate.role_without_token();
  client.dialect = Dialect::kResp2;
  client.database = 0;
  client.identity.name.Clear();
  return call.Status("RESET");
}

Verdict Select(Call& call, const View& /*view*/) {
  const std::optional<store::Database> database = call.ParseDatabase(call[1]);
  if (!database) return Verdict::kDone;
  call.client().database = *database;
  return call.Ok();
}

constexpr auto kConnectionCommands = std::to_array<Command>({
    {"ping", -1, kNoKeys, kPlain, Ping, "Checks that the server answers"},
    {"echo", 2, kNoKeys, kPlain, Echo, "Gives back its argument"},
    {"hello", -1, kNoKeys, kPublic | kNoScript, Hello,
     "Chooses RESP2 or RESP3, and describes the server"},
    {"auth", -2, kNoKeys, kPublic | kNoScript, Auth, "Logs in with a token"},
    {"select", 2, kNoKeys, kPlain, Select, "Chooses a database"},
    {"reset", 1, kNoKeys, kPublic | kUnqueued | kNoScript, Reset, "Makes the connection as new"},
    {"quit", -1, kNoKeys, kPublic | kUnqueued | kCloses | kNoScript, Quit, "Closes the connection"},
});

}  // namespace

Family ConnectionCommands() { return {"connection", kConnectionCommands}; }

}  // namespace lull::protocol::resp
