// COMMAND and HELP: the command table, as clients see it.

#include <algorithm>
#include <array>
#include <string>
#include <utility>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/command_table.h"

namespace lull::protocol::resp {
namespace {

using store::View;

// More than any reply here says about one command, leaving aside its subcommands and key
// specification.
constexpr size_t kEntrySize = 256;

size_t EntrySize(const Command* command) {
  if (command == nullptr) return kEntrySize;
  return kEntrySize * ((command->keys.counted ? 3 : 1) + command->subcommands.size());
}

// Takes "client|id" too.
const Command* FindByFullName(std::string_view name) {
  const size_t bar = name.find('|');
  const Command* command = CommandTable::Get().Find(name.substr(0, bar));
  if (command == nullptr || bar == std::string_view::npos) return command;
  return CommandTable::FindSubcommand(*command, name.substr(bar + 1));
}

// Calls `visit(command)` for each that the call names, with null for an unknown one, or for all.
template <class Visit>
void ForEachAsked(const Call& call, Visit visit) {
  for (size_t i = 2; i < call.size(); ++i) visit(FindByFullName(call[i]));
  if (call.size() > 2) return;
  for (const Family& family : CommandTable::Get().families()) {
    for (const Command& command : family.commands) visit(&command);
  }
}

std::string_view GroupOf(const Command& command) {
  const std::string_view parent = command.name.substr(0, command.name.find('|'));
  const auto has_it = [&](const Family& family) {
    return std::ranges::find(family.commands, parent, &Command::name) != family.commands.end();
  };
  return std::ranges::find_if(CommandTable::Get().families(), has_it)->group;
}

void WriteFlags(const Reply& reply, const Command& command) {
  const auto flags = std::to_array<std::pair<bool, std::string_view>>({
      {command.Has(kWrites), "write"},
      {command.Has(kReads), "readonly"},
      {command.Has(kStores), "denyoom"},
      {command.Has(kNoScript), "noscript"},
      {command.keys.counted, "movablekeys"},
  });
  reply.Set(std::ranges::count_if(flags, [](const auto& flag) { return flag.first; }));
  for (const auto& [applies, flag] : flags) {
    if (applies) reply.Status(flag);
  }
}

// Only for keys that three positions cannot describe.
void WriteKeySpecifications(const Reply& reply, const KeyRange& keys) {
  if (!keys.counted) return reply.Set(0);
  using Field = std::pair<std::string_view, int>;
  const auto write_stage = [&](std::string_view stage, std::string_view type,
                               std::initializer_list<Field> fields) {
    reply.Bulk(stage);
    reply.Map(2);
    reply.Bulk("type");
    reply.Bulk(type);
    reply.Bulk("spec");
    reply.Map(fields.size());
    for (const auto& [name, value] : fields) {
      reply.Bulk(name);
      reply.Integer(value);
    }
  };
  const auto begin_at = [&](int index) {
    reply.Map(3);
    reply.Bulk("flags");
    reply.Set(0);
    write_stage("begin_search", "index", {{"index", index}});
  };
  reply.Set(keys.has_target ? 2 : 1);
  if (keys.has_target) {
    begin_at(1);
    write_stage("find_keys", "range", {{"lastkey", 0}, {"keystep", 1}, {"limit", 0}});
  }
  begin_at(keys.first - 1);
  write_stage("find_keys", "keynum", {{"keynumidx", 0}, {"firstkey", 1}, {"keystep", keys.step}});
}

void WriteInfo(const Reply& reply, const Command& command) {
  reply.Array(10);
  reply.Bulk(command.name);
  reply.Integer(command.arity);
  WriteFlags(reply, command);
  const KeyRange& target = command.keys.has_target ? kOneKey : kNoKeys;
  const KeyRange& fixed_keys = command.keys.counted ? target : command.keys;
  reply.Integer(fixed_keys.first);
  reply.Integer(fixed_keys.last);
  reply.Integer(fixed_keys.step);
  reply.Set(0);  // access control categories
  reply.Set(0);  // tips for clusters
  WriteKeySpecifications(reply, command.keys);
  command.subcommands.empty() ? reply.Set(0) : reply.Array(command.subcommands.size());
  for (const Command& subcommand : command.subcommands) WriteInfo(reply, subcommand);
}

void WriteDocs(const Reply& reply, const Command& command) {
  reply.Bulk(command.name);
  reply.Map(command.subcommands.empty() ? 2 : 3);
  reply.Bulk("summary");
  reply.Bulk(command.summary);
  reply.Bulk("group");
  reply.Bulk(GroupOf(command));
  if (command.subcommands.empty()) return;
  reply.Bulk("subcommands");
  reply.Map(command.subcommands.size());
  for (const Command& subcommand : command.subcommands) WriteDocs(reply, subcommand);
}

struct Tally {
  size_t asked = 0;
  size_t known = 0;
  size_t reply_size = 0;
};

Tally TallyAsked(const Call& call) {
  Tally tally;
  ForEachAsked(call, [&](const Command* command) {
    ++tally.asked;
    if (command != nullptr) ++tally.known;
    tally.reply_size += EntrySize(command);
  });
  return tally;
}

Verdict CommandInfo(Call& call, const View& /*view*/) {
  const Tally tally = TallyAsked(call);
  if (!call.Reserve(tally.reply_size)) return call.WithoutRoom();
  call.reply().Array(tally.asked);
  ForEachAsked(call, [&](const Command* command) {
    command != nullptr ? WriteInfo(call.reply(), *command) : call.reply().Null();
  });
  return Verdict::kDone;
}

Verdict Docs(Call& call, const View& /*view*/) {
  const Tally tally = TallyAsked(call);
  if (!call.Reserve(tally.reply_size)) return call.WithoutRoom();
  call.reply().Map(tally.known);
  ForEachAsked(call, [&](const Command* command) {
    if (command != nullptr) WriteDocs(call.reply(), *command);
  });
  return Verdict::kDone;
}

Verdict GetKeys(Call& call, const View& /*view*/) {
  const Arguments request = call.arguments().subspan(2);
  const Command* const command = CommandTable::Get().Find(request);
  if (command == nullptr) return call.Error("ERR Invalid command specified");
  const KeyRange& keys = command->keys;
  if (keys.first == 0) return call.Error("ERR The command has no key arguments");
  if (!command->Takes(request.size())) {
    return call.Error("ERR Invalid number of arguments specified for command");
  }
  size_t count = 0;
  size_t reply_size = Reply::kBulkOverhead;
  keys.ForEach(request, [&](std::string_view key) {
    ++count;
    reply_size += key.size() + Reply::kBulkOverhead;
  });
  if (keys.In(request).empty() && request[keys.first - 1] != "0") {
    return call.Error("ERR Invalid arguments specified for command");
  }
  if (!call.Reserve(reply_size)) return call.WithoutRoom();
  call.reply().Array(count);
  keys.ForEach(request, [&](std::string_view key) { call.reply().Bulk(key); });
  return Verdict::kDone;
}

Verdict Count(Call& call, const View& /*view*/) { return call.Integer(CommandTable::Get().size()); }

constexpr auto kSubcommands = std::to_array<Command>({
    {"command|count", 2, kNoKeys, kPlain, Count, "Counts the commands"},
    {"command|info", -2, kNoKeys, kPlain, CommandInfo,
     "Tells the arity, flags and keys of commands"},
    {"command|docs", -2, kNoKeys, kPlain, Docs, "Tells what commands are for"},
    {"command|getkeys", -3, kNoKeys, kPlain, GetKeys, "Picks out the keys of a request"},
    HelpCommand("command|help"),
});

constexpr auto kCatalogCommands = std::to_array<Command>({
    {"command", -1, kNoKeys, kPlain, CommandInfo, "Describes every command", kSubcommands},
});

}  // namespace

Verdict Help(Call& call, const View& /*view*/) {
  const Command& parent = *CommandTable::Get().Find(call[0]);
  if (!call.Reserve(EntrySize(&parent))) return call.WithoutRoom();
  call.reply().Array(parent.subcommands.size());
  for (const Command& subcommand : parent.subcommands) {
    std::string line(subcommand.name.substr(parent.name.size() + 1));
    call.reply().Status(line.append(": ").append(subcommand.summary));
  }
  return Verdict::kDone;
}

Family CatalogCommands() { return {"server", kCatalogCommands}; }

}  // namespace lull::protocol::resp
