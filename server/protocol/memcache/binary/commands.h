#pragma once

#include <cstdint>
#include <string_view>

#include "server/protocol/memcache/request.h"

namespace lull::protocol::memcache::binary {

// A command's traits: what its packet must hold, and how it is run and answered.
inline constexpr unsigned kKey = 1 << 0;    // it names an item
inline constexpr unsigned kName = 1 << 1;   // it may have a key, which names no item
inline constexpr unsigned kValue = 1 << 2;  // it may have one
inline constexpr unsigned kExtrasOptional = 1 << 3;
inline constexpr unsigned kQuiet = 1 << 4;
inline constexpr unsigned kReturnsKey = 1 << 5;
inline constexpr unsigned kEndsWindow = 1 << 6;  // it must run on the worker, or sets the role
inline constexpr unsigned kForStrangers = 1 << 7;
inline constexpr unsigned kCloses = 1 << 8;

// The parts of a packet before its value. They have the sizes that the command demands.
struct Fields {
  std::string_view extras;
  std::string_view key;
};

struct Command {
  bool Has(unsigned trait) const { return (traits & trait) != 0; }

  // Completes a request that has its mode, its CAS value and, with kKey, its key.
  void (*parse)(Fields, Request&) = nullptr;
  unsigned traits = 0;
  uint8_t extras_size = 0;
  Mode mode = Mode::kSet;
};

// Null if there is none.
const Command* FindCommand(uint8_t opcode);

// item_commands.cc
void ParseGet(Fields fields, Request& request);
void ParseGetAndTouch(Fields fields, Request& request);
void ParseTouch(Fields fields, Request& request);
void ParseStorage(Fields fields, Request& request);
void ParseConcatenation(Fields fields, Request& request);
void ParseArithmetic(Fields fields, Request& request);
void ParseDelete(Fields fields, Request& request);
void ParseFlush(Fields fields, Request& request);

// server_commands.cc
void ParseNoOp(Fields fields, Request& request);
void ParseVersion(Fields fields, Request& request);
void ParseStat(Fields fields, Request& request);

// sasl.cc
void ParseSaslList(Fields fields, Request& request);
void ParseSaslAuth(Fields fields, Request& request);

}  // namespace lull::protocol::memcache::binary
