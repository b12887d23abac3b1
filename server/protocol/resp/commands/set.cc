// SET and its relatives, among them GETEX, which shares its options.

#include <array>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/commands/common/expiry.h"
#include "server/protocol/resp/commands/common/types.h"
#include "server/protocol/resp/commands/common/value_condition.h"

namespace lull::protocol::resp {
namespace {

using Kind = store::Condition::Kind;
using store::Entry;
using store::Outcome;

struct Options {
  Kind condition = Kind::kAlways;
  std::optional<ValueCondition> on_value{};
  bool get = false;
  std::optional<Expiry> expiry{};
  bool instead_of_expiry = false;  // KEEPTTL for SET, and PERSIST for GETEX

  // Each of these uses up the option at the front of `rest`, or returns false. An option may be
  // repeated, but not contradicted.

  bool TakeExpiry(Arguments& rest, std::string_view alternative) {
    if (Is(rest[0], alternative) && !expiry) {
      instead_of_expiry = true;
      rest = rest.subspan(1);
      return true;
    }
    const std::optional<TimeForm> form = ParseTimeForm(rest[0]);
    if (!form || rest.size() < 2 || instead_of_expiry || (expiry && expiry->form != form)) {
      return false;
    }
    expiry = {*form, rest[1]};
    rest = rest.subspan(2);
    return true;
  }

  bool TakePresence(Arguments& rest) {
    if (on_value) return false;
    if (Is(rest[0], "nx") && condition != Kind::kIfPresent) {
      condition = Kind::kIfAbsent;
    } else if (Is(rest[0], "xx") && condition != Kind::kIfAbsent) {
      condition = Kind::kIfPresent;
    } else {
      return false;
    }
    rest = rest.subspan(1);
    return true;
  }

  bool TakeGet(Arguments& rest) {
    if (!Is(rest[0], "get")) return false;
    get = true;
    rest = rest.subspan(1);
    return true;
  }

  bool TakeValueCondition(Arguments& rest) {
    if (condition != Kind::kAlways || on_value || rest.size() < 2) return false;
    on_value = ValueCondition::Parse(rest[0], rest[1]);
    if (on_value) rest = rest.subspan(2);
    return on_value.has_value();
  }

  // Nothing if it has replied with an error.
  std::optional<store::Time> ResolveExpiry(Call& call, store::Time now) const {
    return expiry ? expiry->Resolve(call, now, Expiry::Range::kPositive) : store::kNever;
  }
};

// For a write that depends on the old value, or replies with it.
Verdict Exchange(Call& call, store::Writer& writer, std::string_view value, const Options& options,
                 const store::SetOptions& set) {
  const auto find = [&] { return writer.view().Find(call.key()).entry; };
  const auto holds_for = [&](const std::optional<Entry>& old) {
    return options.on_value ? options.on_value->HoldsFor(old)
                            : set.condition.Test(old) == Outcome::kDone;
  };
  if (IsCollection(find())) return call.WrongType();
  // A reply cannot be taken back, and the write ends the old value's life. So both are settled
  // first.
  if (writer.may_refuse() && holds_for(find()) && !writer.PrepareToSet(call.key(), value, set)) {
    return call.OutOfMemory();
  }
  const std::optional<Entry> old = find();
  const bool holds = holds_for(old);
  const store::Time expires_at = set.ToDraft(value, old).expires_at;
  if (options.get && !call.TryValue(writer.view(), old)) return call.WithoutRoom();
  if (holds) writer.Set(call.key(), value, {.expires_at = expires_at});
  if (!holds && !old) writer.ConfirmAbsent(call.key());
  if (options.get) return Verdict::kDone;
  return holds ? call.Ok() : call.Null();
}

Verdict Store(Call& call, store::Writer& writer, std::string_view value, const Options& options) {
  const std::optional<store::Time> expires_at = options.ResolveExpiry(call, writer.now());
  if (!expires_at) return Verdict::kDone;
  if (options.on_value && !options.on_value->Validate(call)) return Verdict::kDone;
  if (!call.CanStore(call[1], value.size())) return call.ItemTooLarge(call[1]);
  const store::SetOptions set{.condition = {options.condition},
                              .expires_at = *expires_at,
                              .keep_expiry = options.instead_of_expiry};
  if (options.get || options.on_value) return Exchange(call, writer, value, options, set);
  const Outcome outcome = writer.Set(call.key(), value, set).outcome;
  if (outcome == Outcome::kNoRoom) return call.OutOfMemory();
  return outcome == Outcome::kDone ? call.Ok() : call.Null();
}

Verdict Set(Call& call, store::Writer& writer) {
  Options options;
  for (Arguments rest = call.arguments().subspan(3); !rest.empty();) {
    if (!options.TakeExpiry(rest, "keepttl") && !options.TakePresence(rest) &&
        !options.TakeGet(rest) && !options.TakeValueCondition(rest)) {
      return call.SyntaxError();
    }
  }
  return Store(call, writer, call[2], options);
}

template <TimeForm kForm>
Verdict SetWithExpiry(Call& call, store::Writer& writer) {
  return Store(call, writer, call[3], {.expiry = Expiry{kForm, call[2]}});
}

Verdict GetSet(Call& call, store::Writer& writer) {
  return Store(call, writer, call[2], {.get = true});
}

Verdict SetNx(Call& call, store::Writer& writer) {
  const store::WriteResult result = writer.Set(call.key(), call[2], {{Kind::kIfAbsent}});
  if (result.outcome == Outcome::kTooLarge) return call.ItemTooLarge(call[1]);
  return call.Boolean(result.outcome);
}

Verdict GetEx(Call& call, store::Writer& writer) {
  Options options;
  for (Arguments rest = call.arguments().subspan(2); !rest.empty();) {
    if (!options.TakeExpiry(rest, "persist")) return call.SyntaxError();
  }
  const store::View view = writer.view();
  std::optional<Entry> entry = view.Find(call.key()).entry;
  if (IsCollection(entry)) return call.WrongType();
  // Redis checks the time only if there is a key.
  const auto expires_at = entry ? options.ResolveExpiry(call, writer.now()) : store::kNever;
  if (!expires_at) return Verdict::kDone;
  if (entry && call.size() > 2 && writer.may_refuse()) {
    if (!writer.PrepareToTouch(call.key(), *expires_at)) return call.OutOfMemory();
    entry = view.Find(call.key()).entry;
  }
  if (!call.TryValue(view, entry)) return call.WithoutRoom();
  if (call.size() > 2) writer.Touch(call.key(), *expires_at);
  return Verdict::kDone;
}

// If the pairs pass a limit, replies with the error and returns false.
bool ValidatePairs(Call& call, Arguments pairs) {
  store::GroupSize stored{.items = pairs.size() / 2};
  for (size_t i = 0; i < pairs.size(); i += 2) {
    if (!call.CanStore(pairs[i], pairs[i + 1].size())) {
      call.ItemTooLarge(pairs[i]);
      return false;
    }
    stored.key_and_value_bytes += pairs[i].size() + pairs[i + 1].size();
  }
  if (!call.CanStore(stored)) call.GroupTooLarge();
  return call.CanStore(stored);
}

store::Forecast ForecastPairs(Call& call, store::Writer& writer, const store::SetOptions& set) {
  store::Forecast forecast;
  call.ForEachKey(writer, [&](const store::Key& key, size_t i) {
    writer.AddToForecast(forecast, key, call[i + 1], set);
  });
  return forecast;
}

// Stores all of the call's pairs if there is room and the condition holds for every key, and
// otherwise none.
Outcome StorePairs(Call& call, store::Writer& writer, Kind condition,
                   const store::SetOptions& set) {
  const Arguments pairs = call.command().keys.In(call.arguments());
  for (size_t i = 0; condition != Kind::kAlways && i < pairs.size(); i += 2) {
    const store::Key key = call.MakeKey(pairs[i]);
    const Outcome outcome = store::Condition{condition}.Test(writer.view().Find(key).entry);
    if (outcome == Outcome::kAbsent) writer.ConfirmAbsent(key);
    if (outcome != Outcome::kDone) return outcome;
  }

  store::Writer::AtomicGroup group(writer);
  if (writer.may_refuse() && !group.Admit(ForecastPairs(call, writer, set)))
    return Outcome::kNoRoom;
  // A key that was evicted to make room for an earlier one would come back without its expiry.
  for (size_t i = 0; set.keep_expiry && i < pairs.size(); i += 2)
    group.Hold(call.MakeKey(pairs[i]));
  Outcome outcome = Outcome::kDone;
  call.ForEachKey(writer, [&](const store::Key& key, size_t i) {
    if (outcome == Outcome::kDone) outcome = writer.Set(key, call[i + 1], set).outcome;
  });
  return outcome;
}

template <Kind kCondition>
Verdict MSet(Call& call, store::Writer& writer) {
  if (call.size() % 2 == 0) return call.WrongArity();
  if (!ValidatePairs(call, call.arguments().subspan(1))) return Verdict::kDone;
  const Outcome outcome = StorePairs(call, writer, kCondition, {});
  return kCondition == Kind::kAlways && outcome == Outcome::kDone ? call.Ok()
                                                                  : call.Boolean(outcome);
}

Verdict MSetEx(Call& call, store::Writer& writer) {
  const int64_t count = ParseInteger(call[1]).value_or(0);
  if (count < 1 || count > INT32_MAX) return call.Error("ERR invalid numkeys value");
  const Arguments pairs = call.command().keys.In(call.arguments());
  if (pairs.empty()) return call.Error("ERR wrong number of key-value pairs");
  Options options;
  for (Arguments rest = call.arguments().subspan(2 + pairs.size()); !rest.empty();) {
    if (!options.TakeExpiry(rest, "keepttl") && !options.TakePresence(rest)) {
      return call.SyntaxError();
    }
  }
  const std::optional<store::Time> expires_at = options.ResolveExpiry(call, writer.now());
  if (!expires_at || !ValidatePairs(call, pairs)) return Verdict::kDone;
  const store::SetOptions set{.expires_at = *expires_at, .keep_expiry = options.instead_of_expiry};
  return call.Boolean(StorePairs(call, writer, options.condition, set));
}

constexpr unsigned kSets = kWrites | kStores;

constexpr auto kSetCommands = std::to_array<Command>({
    {"set", -3, kOneKey, kSets, Set, "Stores a value, with an optional condition and expiry"},
    {"setex", 4, kOneKey, kSets, SetWithExpiry<TimeForm::kEx>, "Stores a value for some seconds"},
    {"psetex", 4, kOneKey, kSets, SetWithExpiry<TimeForm::kPx>,
     "Stores a value for some milliseconds"},
    {"setnx", 3, kOneKey, kSets, SetNx, "Stores a value if its key is absent"},
    {"getset", 3, kOneKey, kSets | kFetches, GetSet, "Stores a value and gives back the old one"},
    {"getex", -2, kOneKey, kWrites | kFetches, GetEx, "Reads a value and changes its expiry"},
    {"mset", -3, kKeysAndValues, kSets, MSet<Kind::kAlways>, "Stores several values at once"},
    {"msetnx", -3, kKeysAndValues, kSets, MSet<Kind::kIfAbsent>,
     "Stores several values at once, if all their keys are absent"},
    {"msetex", -4, CountedKeys(1, 2), kSets, MSetEx,
     "Stores several values at once, with an optional condition and expiry"},
});

}  // namespace

Family SetCommands() { return {"string", kSetCommands}; }

}  // namespace lull::protocol::resp
