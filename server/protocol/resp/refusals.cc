#include "server/protocol/resp/refusals.h"

#include <algorithm>
#include <string>

#include "common/decimal.h"
#include "server/protocol/resp/command_table.h"
#include "server/protocol/resp/unsupported.h"

namespace lull::protocol::resp {
namespace {

constexpr std::string_view kNoAuth = "NOAUTH Authentication required.";

void Refuse(Client& client, std::initializer_list<std::string_view> error) {
  Reply(client.output, client.dialect).Error(error);
  client.transaction.Spoil();
}

}  // namespace

void RefuseUnknown(Client& client, Arguments request) {
  NoteUnsupported(client, request);
  if (const Command* parent = CommandTable::Get().Find(request[0])) {
    std::string name(parent->name);
    std::ranges::transform(name, name.begin(), [](char c) { return static_cast<char>(c & ~0x20); });
    return Refuse(client,
                  {"ERR unknown subcommand '", Excerpt(request[1]), "'. Try ", name, " HELP."});
  }
  constexpr size_t kQuotedSize = 128;
  std::string quoted;
  for (const std::string_view word : request.subspan(1)) {
    if (quoted.size() >= kQuotedSize) break;
    quoted += "'" + Excerpt(word, kQuotedSize - quoted.size()) + "' ";
  }
  Refuse(client,
         {"ERR unknown command '", Excerpt(request[0]), "', with args beginning with: ", quoted});
}

void RefuseArity(Client& client, const Command& command) {
  const bool ends_transaction = command.name == "exec";
  Refuse(client, {ends_transaction ? "EXECABORT Transaction discarded because of:" : "ERR",
                  " wrong number of arguments for '", command.name, "' command"});
  if (ends_transaction) client.transaction.Close();
}

void RefuseRole(Client& client, const Command& command) {
  if (client.role == Role::kStranger) return Refuse(client, {kNoAuth});
  Refuse(client, {"NOPERM this user has no permissions to run the '", command.name,
                  "' command: the token is read-only"});
}

void RefuseOversized(Client& client) {
  if (client.role == Role::kStranger) return Refuse(client, {kNoAuth});
  Refuse(client, {"ERR request exceeds maximum allowed size (", Decimal(client.max_size).view(),
                  " bytes; max-value-size is ",
                  Decimal(client.backend.store.options().max_value_size).view(), " bytes)"});
}

void RefuseMalformed(Client& client, std::string_view problem) {
  Refuse(client, {"ERR Protocol error: ", problem});
}

}  // namespace lull::protocol::resp
