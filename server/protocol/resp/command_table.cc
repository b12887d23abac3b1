#include "server/protocol/resp/command_table.h"

#include "common/check.h"
#include "server/protocol/traffic.h"

namespace lull::protocol::resp {

const CommandTable& CommandTable::Get() {
  static const CommandTable table;
  return table;
}

// The busiest commands come first, so that they get their home slots.
CommandTable::CommandTable()
    : families_{StringCommands(),       SetCommands(),       CounterCommands(),
                KeyCommands(),          ExpiryCommands(),    HashCommands(),
                UnorderedSetCommands(), SortedSetCommands(), SortedRangeCommands(),
                ListCommands(),         SearchCommands(),    TransactionCommands(),
                ConnectionCommands(),   ServerCommands(),    InfoCommands(),
                CatalogCommands(),      CompareCommands(),   BitCommands(),
                ObjectCommands(),       ClientCommands(),    ScriptCommands()} {
  all_.reserve(TrafficCounters::kMaxRedisCommands);
  for (Family& family : families_) {
    family.commands = Adopt(family.commands);
    for (const Command& command : family.commands) {
      size_t slot = Home(command.name);
      while (slots_[slot] != nullptr) slot = (slot + 1) % kSlots;
      slots_[slot] = &command;
      ++size_;
    }
  }
}

std::span<const Command> CommandTable::Adopt(std::span<const Command> commands) {
  const size_t first = all_.size();
  Check(first + commands.size() <= TrafficCounters::kMaxRedisCommands,
        "every command has counters");
  all_.insert(all_.end(), commands.begin(), commands.end());
  for (size_t i = first; i < first + commands.size(); ++i) {
    all_[i].number = i;
    all_[i].subcommands = Adopt(all_[i].subcommands);
  }
  return std::span(all_).subspan(first, commands.size());
}

const Command* CommandTable::FindSubcommand(const Command& parent, std::string_view name) {
  for (const Command& subcommand : parent.subcommands) {
    if (Is(name, subcommand.name.substr(parent.name.size() + 1))) return &subcommand;
  }
  return nullptr;
}

}  // namespace lull::protocol::resp
