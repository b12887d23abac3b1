// SET and its relatives, among them GETEX, which shares its options.

#include <array>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/expiry.h"

namespace lull::protocol::resp {
namespace {

using Kind = store::Condition::Kind;
using store::Entry;
using store::Outcome;

struct Options {
  Kind condition = Kind::kAlways;
  std::optional<std::string_view> if_equal{};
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

  bool TakeConditionOrGet(Arguments& rest) {
    if (Is(rest[0], "get")) {
      get = true;
    } else if (Is(rest[0], "nx") && condition != Kind::kIfPresent) {
      condition = Kind::kIfAbsent;
    } else if (Is(rest[0], "xx") && condition != Kind::kIfAbsent && !if_equal) {
      condition = Kind::kIfPresent;
    } else if (Is(rest[0], "ifeq") && condition == Kind::kAlways && rest.size() >= 2) {
      condition = Kind::kIfPresent;
      rest = rest.subspan(1);
      if_equal = rest[0];
    } else {
      return false;
    }
    rest = rest.subspan(1);
    return true;
  }

  // Nothing if it has replied with an error.
  std::optional<store::Time> ResolveExpiry(Call& call, store::Time now) const {
    return expiry ? expiry->Resolve(call, now, Expiry::Range::kPositive) : store::kNever;
  }
};

Verdict Store(Call& call, store::Writer& writer, std::string_view value, const Options& options) {
  std::optional<store::Time> expires_at = options.ResolveExpiry(call, writer.now());
  if (!expires_at) return Verdict::kDone;
  if (!call.CanStore(call[1], value.size())) return call.ItemTooLarge(call[1]);
  const store::Condition condition{options.condition};
  if (!options.get && !options.if_equal) {
    const store::SetOptions set{.condition = condition,
                                .expires_at = *expires_at,
                                .keep_expiry = options.instead_of_expiry};
    return writer.Set(call.key(), value, set).done() ? call.Ok() : call.Null();
  }

  // The write ends the old value's life, so all that depends on it is settled first.
  const store::View view = writer.view();
  const std::optional<Entry> old = view.Find(call.key()).entry;
  const bool holds = condition.Test(old) == Outcome::kDone &&
                     (!options.if_equal || old->value() == *options.if_equal);
  if (old && options.instead_of_expiry) expires_at = old->expires_at();
  if (options.get && !call.TryValue(view, old)) return call.WithoutRoom();
  if (holds) writer.Set(call.key(), value, {.expires_at = *expires_at});
  if (!holds && !old) writer.ConfirmAbsent(call.key());
  if (options.get) return Verdict::kDone;
  return holds ? call.Ok() : call.Null();
}

Verdict Set(Call& call, store::Writer& writer) {
  Options options;
  for (Arguments rest = call.arguments().subspan(3); !rest.empty();) {
    if (!options.TakeExpiry(rest, "keepttl") && !options.TakeConditionOrGet(rest)) {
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
  return call.Boolean(result.done());
}

Verdict GetEx(Call& call, store::Writer& writer) {
  Options options;
  for (Arguments rest = call.arguments().subspan(2); !rest.empty();) {
    if (!options.TakeExpiry(rest, "persist")) return call.SyntaxError();
  }
  const store::View view = writer.view();
  const std::optional<Entry> entry = view.Find(call.key()).entry;
  // Redis checks the time only if there is a key.
  const auto expires_at = entry ? options.ResolveExpiry(call, writer.now()) : store::kNever;
  if (!expires_at) return Verdict::kDone;
  if (!call.TryValue(view, entry)) return call.WithoutRoom();
  if (call.size() > 2) writer.Touch(call.key(), *expires_at);
  return Verdict::kDone;
}

template <Kind kCondition>
Verdict SetMany(Call& call, store::Writer& writer) {
  if (call.size() % 2 == 0) return call.WrongArity();
  store::GroupSize stored{.items = call.size() / 2};
  for (size_t i = 1; i < call.size(); i += 2) {
    if (!call.CanStore(call[i], call[i + 1].size())) return call.ItemTooLarge(call[i]);
    stored.key_and_value_bytes += call[i].size() + call[i + 1].size();
  }
  if (!call.CanStore(stored)) return call.GroupTooLarge();
  for (size_t i = 1; kCondition == Kind::kIfAbsent && i < call.size(); i += 2) {
    if (writer.view().Find(call.MakeKey(call[i])).entry) return call.Boolean(false);
  }

  const store::Writer::AtomicGroup group(writer);
  call.ForEachKey(writer, [&](const store::Key& key, size_t i) { writer.Set(key, call[i + 1]); });
  return kCondition == Kind::kIfAbsent ? call.Boolean(true) : call.Ok();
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
    {"mset", -3, kKeysAndValues, kSets, SetMany<Kind::kAlways>, "Stores several values at once"},
    {"msetnx", -3, kKeysAndValues, kSets, SetMany<Kind::kIfAbsent>,
     "Stores several values at once, if all their keys are absent"},
});

}  // namespace

Family SetCommands() { return {"string", kSetCommands}; }

}  // namespace lull::protocol::resp
