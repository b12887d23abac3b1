#include "server/protocol/memcache/binary/commands.h"

#include <array>

namespace lull::protocol::memcache::binary {
namespace {

constexpr auto kByOpcode = [] {
  std::array<Command, 0x25> table{};
  const auto add_with_quiet_form = [&table](int opcode, int quiet_opcode, Command command) {
    table[opcode] = table[quiet_opcode] = command;
    table[quiet_opcode].traits |= kQuiet;
  };
  add_with_quiet_form(0x00, 0x09, {ParseGet, kKey});
  add_with_quiet_form(0x0c, 0x0d, {ParseGet, kKey | kReturnsKey});
  add_with_quiet_form(0x1d, 0x1e, {ParseGetAndTouch, kKey, 4});
  add_with_quiet_form(0x23, 0x24, {ParseGetAndTouch, kKey | kReturnsKey, 4});
  add_with_quiet_form(0x01, 0x11, {ParseStorage, kKey | kValue, 8, Mode::kSet});
  add_with_quiet_form(0x02, 0x12, {ParseStorage, kKey | kValue, 8, Mode::kAdd});
  add_with_quiet_form(0x03, 0x13, {ParseStorage, kKey | kValue, 8, Mode::kReplace});
  add_with_quiet_form(0x0e, 0x19, {ParseConcatenation, kKey | kValue, 0, Mode::kAppend});
  add_with_quiet_form(0x0f, 0x1a, {ParseConcatenation, kKey | kValue, 0, Mode::kPrepend});
  add_with_quiet_form(0x05, 0x15, {ParseArithmetic, kKey, 20, Mode::kIncrement});
  add_with_quiet_form(0x06, 0x16, {ParseArithmetic, kKey, 20, Mode::kDecrement});
  add_with_quiet_form(0x04, 0x14, {ParseDelete, kKey});
  add_with_quiet_form(0x08, 0x18, {ParseFlush, kExtrasOptional, 4});
  add_with_quiet_form(0x07, 0x17, {ParseNoOp, kCloses | kForStrangers});  // quit
  table[0x1c] = {ParseTouch, kKey, 4};
  table[0x0a] = {ParseNoOp};
  table[0x0b] = {ParseVersion};
  table[0x10] = {ParseStat, kName | kEndsWindow};
  table[0x20] = {ParseSaslList, kForStrangers};
  // A step carries the same message as a start does.
  table[0x21] = table[0x22] = {ParseSaslAuth, kName | kValue | kEndsWindow | kForStrangers};
  return table;
}();

}  // namespace

const Command* FindCommand(uint8_t opcode) {
  const bool known = opcode < kByOpcode.size() && kByOpcode[opcode].parse != nullptr;
  return known ? &kByOpcode[opcode] : nullptr;
}

}  // namespace lull::protocol::memcache::binary
