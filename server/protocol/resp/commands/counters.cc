// Values that are numbers.

#include <array>
#include <cmath>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/commands/common/types.h"
#include "server/protocol/resp/wire/floats.h"

namespace lull::protocol::resp {
namespace {

using store::Outcome;

Verdict Add(Call& call, store::Writer& writer, int64_t delta) {
  const store::IncrementResult result = writer.Increment(call.key(), delta);
  if (result.done()) return call.Integer(result.value);
  if (result.outcome == Outcome::kWrongType) return call.WrongType();
  if (result.outcome == Outcome::kNotANumber) return call.NotAnInteger();
  if (result.outcome == Outcome::kNoRoom) return call.OutOfMemory();
  if (result.outcome == Outcome::kTooLarge) return call.ItemTooLarge(call[1]);
  return call.WouldOverflow();
}

Verdict Incr(Call& call, store::Writer& writer) { return Add(call, writer, 1); }
Verdict Decr(Call& call, store::Writer& writer) { return Add(call, writer, -1); }

Verdict IncrBy(Call& call, store::Writer& writer) {
  const std::optional<int64_t> delta = ParseInteger(call[2]);
  return delta ? Add(call, writer, *delta) : call.NotAnInteger();
}

Verdict DecrBy(Call& call, store::Writer& writer) {
  const std::optional<int64_t> delta = ParseInteger(call[2]);
  if (!delta) return call.NotAnInteger();
  if (*delta == INT64_MIN) return call.Error("ERR decrement would overflow");
  return Add(call, writer, -*delta);
}

Verdict IncrByFloat(Call& call, store::Writer& writer) {
  const std::optional<long double> delta = ParseFloat(call[2]);
  FloatText text;
  std::string_view sum;
  bool has_room = true;
  const auto plan = [&](const std::optional<store::Entry>& old, store::Draft& draft) {
    if (IsCollection(old)) return Outcome::kWrongType;
    const std::optional<long double> number =
        old ? ParseFloat(store::ValueBytes(old->value()).view()) : 0;
    if (!number || !delta) return Outcome::kNotANumber;
    if (!std::isfinite(*number + *delta)) return Outcome::kOverflow;
    if (old) draft = old->ToDraft();
    draft.head = sum = FormatFloat(*number + *delta, text);
    has_room = call.Reserve(sum.size() + Reply::kBulkOverhead);
    return has_room ? Outcome::kDone : Outcome::kConflict;
  };
  const Outcome outcome = writer.Update(call.key(), plan).outcome;
  if (!has_room) return call.WithoutRoom();
  if (outcome == Outcome::kWrongType) return call.WrongType();
  if (outcome == Outcome::kNotANumber) return call.NotAFloat();
  if (outcome == Outcome::kNoRoom) return call.OutOfMemory();
  if (outcome == Outcome::kTooLarge) return call.ItemTooLarge(call[1]);
  if (outcome != Outcome::kDone) return call.WouldNotBeFinite();
  call.reply().Bulk(sum);
  return Verdict::kDone;
}

constexpr auto kCounterCommands = std::to_array<Command>({
    {"incr", 2, kOneKey, kWrites | kStores, Incr, "Adds one to a counter"},
    {"decr", 2, kOneKey, kWrites | kStores, Decr, "Takes one from a counter"},
    {"incrby", 3, kOneKey, kWrites | kStores, IncrBy, "Adds to a counter"},
    {"decrby", 3, kOneKey, kWrites | kStores, DecrBy, "Takes from a counter"},
    {"incrbyfloat", 3, kOneKey, kWrites | kStores, IncrByFloat, "Adds to a decimal number"},
});

}  // namespace

Family CounterCommands() { return {"string", kCounterCommands}; }

}  // namespace lull::protocol::resp
