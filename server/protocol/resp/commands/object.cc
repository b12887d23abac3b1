// OBJECT and MEMORY: how an item is kept. Asking does not count as use of it.

#include <array>

#include "server/protocol/resp/call.h"
#include "server/store/collections/collection.h"

namespace lull::protocol::resp {
namespace {

template <Verdict (*kDescribe)(Call&, const store::Entry&)>
Verdict Inspect(Call& call, const store::View& view) {
  const store::Lookup found = view.Find(call.key().Peeking());
  if (found.contended) return Verdict::kContended;
  return found.entry ? kDescribe(call, *found.entry) : call.Null();
}

// Redis's names for the small and the large form of each type.
std::string_view EncodingOf(const store::Collection& collection) {
  if (collection.is_small()) return "listpack";
  if (collection.type() == store::Type::kList) return "quicklist";
  return collection.type() == store::Type::kSortedSet ? "skiplist" : "hashtable";
}

// Lull keeps all strings alike. Tools expect the name that Redis gives to one that was just SET.
Verdict TellEncoding(Call& call, const store::Entry& entry) {
  constexpr size_t kLongestEmbedded = 44;
  if (entry.type() != store::Type::kString) return call.Bulk(EncodingOf(store::Collection(entry)));
  if (entry.value().size() > kLongestEmbedded) return call.Bulk("raw");
  return call.Bulk(ParseInteger(store::ValueBytes(entry.value()).view()) ? "int" : "embstr");
}

Verdict TellHeat(Call& call, const store::Entry& entry) { return call.Integer(entry.heat()); }

Verdict TellFootprint(Call& call, const store::Entry& entry) {
  const bool is_string = entry.type() == store::Type::kString;
  return call.Integer(entry.footprint() + (is_string ? 0 : store::Collection(entry).node_bytes()));
}

// A collection's size is known without samples, so SAMPLES is only checked.
Verdict MemoryUsage(Call& call, const store::View& view) {
  for (size_t i = 3; i < call.size(); i += 2) {
    if (!Is(call[i], "samples") || i + 1 == call.size()) return call.SyntaxError();
    const std::optional<int64_t> samples = ParseInteger(call[i + 1]);
    if (!samples) return call.NotAnInteger();
    if (*samples < 0) return call.SyntaxError();
  }
  return Inspect<TellFootprint>(call, view);
}

constexpr auto kObjectSubcommands = std::to_array<Command>({
    {"object|encoding", 3, kKeyAfterSubcommand, kReads, Inspect<TellEncoding>,
     "Gives Redis's name for how such a value is kept"},
    {"object|freq", 3, kKeyAfterSubcommand, kReads, Inspect<TellHeat>,
     "Tells how much a key is in use, from 0 to 7"},
    HelpCommand("object|help"),
});

constexpr auto kMemorySubcommands = std::to_array<Command>({
    {"memory|usage", -3, kKeyAfterSubcommand, kReads, MemoryUsage,
     "Tells the bytes that an item takes"},
    HelpCommand("memory|help"),
});

constexpr auto kObjectCommands = std::to_array<Command>({
    {"object", -2, kNoKeys, kPlain, {}, "Commands about how a key is kept", kObjectSubcommands},
    {"memory", -2, kNoKeys, kPlain, {}, "Commands about memory", kMemorySubcommands},
});

}  // namespace

Family ObjectCommands() { return {"generic", kObjectCommands}; }

}  // namespace lull::protocol::resp
