#include "server/protocol/resp/command_table.h"

namespace lull::protocol::resp {

const CommandTable& CommandTable::Get() {
  static const CommandTable table;
  return table;
}

// The busiest commands come first, so that they get their home slots.
CommandTable::CommandTable()
    : families_{StringCommands(), SetCommands(),    CounterCommands(),     KeyCommands(),
                ExpiryCommands(), SearchCommands(), TransactionCommands(), ConnectionCommands(),
                ServerCommands(), InfoCommands(),   CatalogCommands(),     CompareCommands(),
                BitCommands(),    ObjectCommands()} {
  for (const Family& family : families_) {
    for (const Command& command : family.commands) {
      size_t slot = Home(command.name);
      while (slots_[slot] != nullptr) slot = (slot + 1) % kSlots;
      slots_[slot] = &command;
      ++size_;
    }
  }
}

const Command* CommandTable::FindSubcommand(const Command& parent, std::string_view name) {
  for (const Command& subcommand : parent.subcommands) {
    if (Is(name, subcommand.name.substr(parent.name.size() + 1))) return &subcommand;
  }
  return nullptr;
}

}  // namespace lull::protocol::resp
