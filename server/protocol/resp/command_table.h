#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include "server/protocol/resp/command.h"
#include "server/protocol/resp/wire/words.h"

namespace lull::protocol::resp {

// Finds commands by name, in any letter case. It never changes, so any thread may use it.
class CommandTable {
 public:
  static const CommandTable& Get();

  // Null if there is none.
  const Command* Find(std::string_view name) const {
    if (name.empty()) return nullptr;
    size_t slot = Home(name);
    while (slots_[slot] != nullptr && !Is(name, slots_[slot]->name)) slot = (slot + 1) % kSlots;
    return slots_[slot];
  }

  // Goes on to the subcommand, if the command has any and the request names one.
  const Command* Find(Arguments request) const {
    const Command* command = Find(request[0]);
    if (command == nullptr || command->subcommands.empty() || request.size() == 1) return command;
    return FindSubcommand(*command, request[1]);
  }

  static const Command* FindSubcommand(const Command& parent, std::string_view name);

  std::span<const Family> families() const { return families_; }
  // With subcommands.
  std::span<const Command> all() const { return all_; }
  // Without them.
  size_t size() const { return size_; }

 private:
  static constexpr size_t kSlots = 512;

  CommandTable();

  // Copies commands and their subcommands into `all_`, and numbers them.
  std::span<const Command> Adopt(std::span<const Command> commands);

  static size_t Home(std::string_view name) {
    const auto letter = [](char c) { return static_cast<size_t>(c & 0x1f); };
    return (letter(name.front()) * 19 + letter(name.back()) + name.size() * 67) % kSlots;
  }

  std::vector<Family> families_;
  std::vector<Command> all_;  // never moves
  std::array<const Command*, kSlots> slots_{};
  size_t size_ = 0;
};

}  // namespace lull::protocol::resp
