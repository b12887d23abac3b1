#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <variant>

#include "server/access/access.h"
#include "server/dispatch/batch.h"
#include "server/protocol/resp/key_range.h"
#include "server/protocol/resp/wire/words.h"
#include "server/store/store.h"
#include "server/store/view.h"

namespace lull::protocol::resp {

class Call;
using dispatch::Verdict;

// A handler that does not return kDone has changed nothing and replied nothing. One that takes a
// View runs on a worker or on the writer, and one that takes the Writer runs only there.
// Within an AtomicRun, it must return kDone.
using ReadHandler = Verdict (*)(Call&, const store::View&);
using WriteHandler = Verdict (*)(Call&, store::Writer&);

// Bits, which combine.
enum Trait : uint16_t {
  kPlain = 0,
  kReads = 1 << 0,           // looks at items and changes none
  kWrites = 1 << 1,          // may change items
  kStores = 1 << 2,          // may take more memory
  kFetches = 1 << 3,         // replies with all that its keys hold
  kUnqueued = 1 << 4,        // runs at once, even after MULTI
  kCloses = 1 << 5,          // nothing after it is read
  kPublic = 1 << 6,          // needs no token
  kTellsEndpoints = 1 << 7,  // which only the worker can find
  kNoScript = 1 << 8,        // a script may not call it
  kAffectsOthers = 1 << 9,   // changes no item, but is not for a read-only token
};

// One row of the command table.
struct Command {
  std::string_view name;  // in lower case; for a subcommand, as in "client|id"
  int arity;              // counts the name; -N means N or more
  KeyRange keys;
  unsigned traits;
  std::variant<std::monostate, ReadHandler, WriteHandler> handler;
  std::string_view summary;
  std::span<const Command> subcommands{};
  uint16_t number = 0;  // its place in CommandTable::all(), which fills this in

  bool Has(Trait trait) const { return (traits & trait) != 0; }
  bool Takes(size_t words) const {
    return arity < 0 ? words >= static_cast<size_t>(-arity) : words == static_cast<size_t>(arity);
  }
  Role least_role() const {
    if (Has(kPublic)) return Role::kStranger;
    return Has(kWrites) || Has(kAffectsOthers) ? Role::kWriter : Role::kReader;
  }
  bool needs_writer() const { return std::holds_alternative<WriteHandler>(handler); }
  // Adds what a request stores, as far as its arguments show. A handler that stores more charges
  // the rest with Call::TryCharge().
  store::GroupSize AddStored(store::GroupSize stored, Arguments request) const {
    if (!Has(kStores)) return stored;
    keys.ForEach(request, [&](std::string_view /*key*/) { ++stored.items; });
    stored.key_and_value_bytes += TotalSize(request.subspan(1));
    return stored;
  }
};

// The commands of one file.
struct Family {
  std::string_view group;  // Redis's name for their kind
  std::span<const Command> commands;
};

Family StringCommands();
Family SetCommands();
Family CounterCommands();
Family CompareCommands();
Family BitCommands();
Family HashCommands();
Family UnorderedSetCommands();
Family SortedSetCommands();
Family SortedRangeCommands();
Family ListCommands();
Family KeyCommands();
Family ObjectCommands();
Family ExpiryCommands();
Family SearchCommands();
Family TransactionCommands();
Family ScriptCommands();
Family ConnectionCommands();
Family ClientCommands();
Family ServerCommands();
Family InfoCommands();
Family CatalogCommands();

Verdict Help(Call& call, const store::View& view);

// The HELP subcommand, which every command with subcommands has.
constexpr Command HelpCommand(std::string_view name) {
  return {name, 2, kNoKeys, kPlain, Help, "Lists these subcommands"};
}

}  // namespace lull::protocol::resp
