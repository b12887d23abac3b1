// Setting and reading when keys expire.

#include <array>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/commands/common/expiry.h"

namespace lull::protocol::resp {
namespace {

using store::kNever;
using store::Time;

struct Conditions {
  bool nx = false;
  bool xx = false;
  bool gt = false;
  bool lt = false;

  bool Take(std::string_view word) {
    if (Is(word, "nx")) return nx = true;
    if (Is(word, "xx")) return xx = true;
    if (Is(word, "gt")) return gt = true;
    if (Is(word, "lt")) return lt = true;
    return false;
  }

  bool Allow(Time current, Time wanted) const {
    return (!nx || current == kNever) && (!xx || current != kNever) && (!gt || wanted > current) &&
           (!lt || wanted < current);
  }
};

Verdict ExpireIn(TimeForm form, Call& call, store::Writer& writer) {
  Conditions conditions;
  for (const std::string_view word : call.arguments().subspan(3)) {
    if (!conditions.Take(word)) return call.Error("ERR Unsupported option ", Excerpt(word));
  }
  if (conditions.nx && (conditions.xx || conditions.gt || conditions.lt)) {
    return call.Error("ERR NX and XX, GT or LT options at the same time are not compatible");
  }
  if (conditions.gt && conditions.lt) {
    return call.Error("ERR GT and LT options at the same time are not compatible");
  }
  const auto wanted = Expiry{form, call[2]}.Resolve(call, writer.now(), Expiry::Range::kAny);
  if (!wanted) return Verdict::kDone;
  const std::optional<store::Entry> entry = writer.view().Find(call.key()).entry;
  if (entry && !conditions.Allow(entry->expires_at(), *wanted)) return call.Boolean(false);
  // Watchers are to hear of it even if the key has been evicted.
  return call.Boolean(writer.Touch(call.key(), *wanted).outcome);
}

template <TimeForm kForm>
Verdict Expire(Call& call, store::Writer& writer) {
  return ExpireIn(kForm, call, writer);
}

Verdict Persist(Call& call, store::Writer& writer) {
  const std::optional<store::Entry> entry = writer.view().Find(call.key()).entry;
  if (entry && entry->expires_at() == kNever) return call.Boolean(false);
  return call.Boolean(writer.Touch(call.key(), kNever).outcome);
}

template <TimeForm kForm>
Verdict TellExpiry(Call& call, const store::View& view) {
  const store::Lookup found = view.Find(call.key().Peeking());
  if (found.contended) return Verdict::kContended;
  if (!found.entry) return call.Integer(-2);
  const Time time = found.entry->expires_at();
  if (time == kNever) return call.Integer(-1);
  const int64_t ms = (IsAbsolute(kForm) ? store::ToUnixTime(time) : time - view.now()).count();
  return call.Integer(InSeconds(kForm) ? ms / 1000 + (ms % 1000 >= 500 ? 1 : 0) : ms);
}

using enum TimeForm;

constexpr auto kExpiryCommands = std::to_array<Command>({
    {"expire", -3, kOneKey, kWrites, Expire<kEx>, "Gives a key some seconds to live"},
    {"pexpire", -3, kOneKey, kWrites, Expire<kPx>, "Gives a key some milliseconds to live"},
    {"expireat", -3, kOneKey, kWrites, Expire<kExAt>, "Ends a key at a Unix second"},
    {"pexpireat", -3, kOneKey, kWrites, Expire<kPxAt>, "Ends a key at a Unix millisecond"},
    {"persist", 2, kOneKey, kWrites, Persist, "Takes away a key's expiry"},
    {"ttl", 2, kOneKey, kReads, TellExpiry<kEx>, "Tells the seconds that a key has left"},
    {"pttl", 2, kOneKey, kReads, TellExpiry<kPx>, "Tells the milliseconds that a key has left"},
    {"expiretime", 2, kOneKey, kReads, TellExpiry<kExAt>, "Tells the Unix second when a key ends"},
    {"pexpiretime", 2, kOneKey, kReads, TellExpiry<kPxAt>,
     "Tells the Unix millisecond when a key ends"},
});

}  // namespace

Family ExpiryCommands() { return {"generic", kExpiryCommands}; }

}  // namespace lull::protocol::resp
