// Deleting a key according to its value, as when a lock is released by its holder.

#include <array>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/commands/common/types.h"
#include "server/protocol/resp/commands/common/value_condition.h"

namespace lull::protocol::resp {
namespace {

Verdict DeleteIf(Call& call, store::Writer& writer, const ValueCondition& condition) {
  const std::optional<store::Entry> entry = writer.view().Find(call.key()).entry;
  if (IsCollection(entry)) return call.WrongType();
  if (entry && !condition.HoldsFor(entry)) return call.Boolean(false);
  return call.Boolean(writer.Delete(call.key()).done());
}

Verdict DelEx(Call& call, store::Writer& writer) {
  if (call.size() == 2) return call.Boolean(writer.Delete(call.key()).done());
  if (call.size() != 4) return call.WrongArity();
  const std::optional<ValueCondition> condition = ValueCondition::Parse(call[2], call[3]);
  if (!condition) return call.Error("ERR Invalid condition. Use IFEQ, IFNE, IFDEQ, or IFDNE");
  return condition->Validate(call) ? DeleteIf(call, writer, *condition) : Verdict::kDone;
}

Verdict DelIfEq(Call& call, store::Writer& writer) {
  return DeleteIf(call, writer, {.operand = call[2]});
}

Verdict Digest(Call& call, const store::View& view) {
  return ReadString(call, view, [&](const std::optional<store::Entry>& entry) {
    return entry ? call.Bulk(ValueDigest(store::ValueBytes(entry->value()).view()).view())
                 : call.Null();
  });
}

constexpr auto kCompareCommands = std::to_array<Command>({
    {"delex", -2, kOneKey, kWrites, DelEx,
     "Deletes a key, with an optional condition on its value"},
    {"delifeq", 3, kOneKey, kWrites, DelIfEq, "Deletes a key if it holds this value"},
    {"digest", 2, kOneKey, kReads, Digest, "Tells the hash of a value, for IFDEQ and IFDNE"},
});

}  // namespace

Family CompareCommands() { return {"string", kCompareCommands}; }

}  // namespace lull::protocol::resp
