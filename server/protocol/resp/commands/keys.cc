// Commands on named keys, whatever their values.

#include <array>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/commands/collections/access.h"
#include "server/protocol/resp/commands/common/types.h"
#include "server/store/multi_get.h"

namespace lull::protocol::resp {
namespace {

using store::Entry;
using store::Outcome;

Verdict Del(Call& call, store::Writer& writer) {
  if (call.size() == 2) return call.Boolean(writer.Delete(call.key()).done());
  const store::Writer::AtomicGroup group(writer);
  size_t deleted = 0;
  call.ForEachKey(writer, [&](const store::Key& key, size_t /*index*/) {
    if (writer.Delete(key).done()) ++deleted;
  });
  return call.Integer(deleted);
}

template <bool kCountsAsUse>
Verdict CountPresent(Call& call, const store::View& view) {
  store::MultiGet get(view);
  for (const std::string_view bytes : call.arguments().subspan(1)) {
    get.Add(kCountsAsUse ? call.MakeKey(bytes) : call.MakeKey(bytes).Peeking());
  }
  if (!get.Run()) return Verdict::kContended;
  size_t present = 0;
  for (const auto& read : get.reads()) {
    if (!read.entry) continue;
    ++present;
    store::View::MarkRead(read.key, *read.entry);
  }
  return call.Integer(present);
}

Verdict Type(Call& call, const store::View& view) {
  const store::Lookup found = view.Find(call.key().Peeking());
  if (found.contended) return Verdict::kContended;
  return call.Status(found.entry ? TypeName(found.entry->type()) : "none");
}

bool IsSameKey(const store::Key& a, const store::Key& b) {
  return a.database == b.database && a.bytes == b.bytes;
}

// Gives the target the source's value, flags and expiry. kAbsent if the source is. A collection
// gives up its nodes to the target, so it cannot stay.
Outcome Duplicate(store::Writer& writer, const store::Key& source, const store::Key& target,
                  bool source_stays) {
  const auto copy = [&](const std::optional<Entry>& /*replaced*/, store::Draft& draft) {
    // Making room may have moved it.
    const std::optional<Entry> entry = writer.view().Find(source).entry;
    if (!entry) return Outcome::kAbsent;
    draft = entry->AsStored();
    draft.source_stays = source_stays;
    return Outcome::kDone;
  };
  return writer.Update(target, copy).outcome;
}

// kAbsent if the source is, and kConflict if the target is in the way.
Outcome Move(store::Writer& writer, const store::Key& source, const store::Key& target,
             bool replace) {
  if (!writer.view().Find(source).entry) {
    writer.ConfirmAbsent(source);
    return Outcome::kAbsent;
  }
  if (!replace && writer.view().Find(target).entry) return Outcome::kConflict;
  if (IsSameKey(source, target)) return Outcome::kDone;

  const store::Writer::AtomicGroup group(writer);
  const Outcome outcome = Duplicate(writer, source, target, /*source_stays=*/false);
  if (outcome == Outcome::kDone) writer.Delete(source);
  return outcome;
}

template <bool kReplace>
Verdict Rename(Call& call, store::Writer& writer) {
  const Outcome outcome = Move(writer, call.key(), call.MakeKey(call[2]), kReplace);
  if (outcome == Outcome::kAbsent) return call.Error("ERR no such key");
  if (outcome == Outcome::kTooLarge) return call.EditTooLarge(call[2], 0);
  return kReplace && outcome == Outcome::kDone ? call.Ok() : call.Boolean(outcome);
}

constexpr std::string_view kSameObject = "ERR source and destination objects are the same";

Verdict MoveToDatabase(Call& call, store::Writer& writer) {
  const std::optional<store::Database> database = call.ParseDatabase(call[2]);
  if (!database) return Verdict::kDone;
  const store::Key target = call.client().MakeKey(*database, call[1]);
  if (IsSameKey(call.key(), target)) return call.Error(kSameObject);
  const Outcome outcome = Move(writer, call.key(), target, /*replace=*/false);
  if (outcome == Outcome::kTooLarge) return call.EditTooLarge(call[1], 0);
  return call.Boolean(outcome);
}

Verdict CopyCollection(Call& call, store::Writer& writer, const Entry& source,
                       const store::Key& target) {
  if (!call.TryCharge(source.footprint() + Collection(source).node_bytes()))
    return call.GroupTooLarge();
  CollectionEdit copy(writer, target, source.type(), {}, CollectionEdit::Start::kFromEmpty);
  return EditCollection(call, copy, target.bytes, [&](CollectionEdit& edit) {
    edit.CopyFrom(call.key());
    return call.Boolean(true);
  });
}

Verdict Copy(Call& call, store::Writer& writer) {
  store::Database database = call.client().database;
  bool replace = false;
  for (size_t i = 3; i < call.size(); ++i) {
    if (Is(call[i], "replace")) {
      replace = true;
      continue;
    }
    if (!Is(call[i], "db") || ++i == call.size()) return call.SyntaxError();
    const std::optional<store::Database> named = call.ParseDatabase(call[i]);
    if (!named) return Verdict::kDone;
    database = *named;
  }
  const store::Key target = call.client().MakeKey(database, call[2]);
  if (IsSameKey(call.key(), target)) return call.Error(kSameObject);
  const std::optional<Entry> source = writer.view().Find(call.key().Peeking()).entry;
  if (!source || (!replace && writer.view().Find(target).entry)) return call.Boolean(false);
  if (IsCollection(source)) return CopyCollection(call, writer, *source, target);
  if (!call.TryCharge(source->value().size())) return call.GroupTooLarge();

  const Outcome outcome = Duplicate(writer, call.key(), target, /*source_stays=*/true);
  if (outcome == Outcome::kTooLarge) return call.EditTooLarge(call[2], 0);
  return call.Boolean(outcome);
}

constexpr auto kKeyCommands = std::to_array<Command>({
    {"del", -2, kAllKeys, kWrites, Del, "Deletes keys, all at once"},
    {"unlink", -2, kAllKeys, kWrites, Del, "The same as DEL"},
    {"exists", -2, kAllKeys, kReads, CountPresent<false>, "Counts the keys that are present"},
    {"touch", -2, kAllKeys, kReads, CountPresent<true>, "Tells eviction that keys are in use"},
    {"type", 2, kOneKey, kReads, Type, "Says what a key holds, or none"},
    {"rename", 3, kTwoKeys, kWrites, Rename<true>, "Moves a value to another key"},
    {"renamenx", 3, kTwoKeys, kWrites, Rename<false>, "Moves a value to a key that is absent"},
    {"move", 3, kOneKey, kWrites, MoveToDatabase, "Moves a key to another database"},
    {"copy", -3, kTwoKeys, kWrites | kStores, Copy, "Copies a value and its expiry to another key"},
});

}  // namespace

Family KeyCommands() { return {"generic", kKeyCommands}; }

}  // namespace lull::protocol::resp
