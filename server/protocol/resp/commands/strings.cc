// Reading values, and editing parts of them.

#include <array>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/commands/common/types.h"
#include "server/protocol/resp/commands/common/value_parts.h"
#include "server/store/multi_get.h"

namespace lull::protocol::resp {
namespace {

using store::Draft;
using store::Entry;
using store::Outcome;

Verdict Get(Call& call, const store::View& view) {
  return ReadString(call, view, [&](const std::optional<Entry>& entry) {
    return call.TryValue(view, entry) ? Verdict::kDone : call.WithoutRoom();
  });
}

Verdict MGet(Call& call, const store::View& view) {
  store::MultiGet get(view);
  for (const std::string_view key : call.arguments().subspan(1)) get.Add(call.MakeKey(key));
  if (!get.Run()) return Verdict::kContended;

  size_t size = call.size() * Reply::kBulkOverhead;
  for (const auto& read : get.reads()) size += ValueOrEmpty(read.entry).size();
  if (!call.Reserve(size)) return call.WithoutRoom();
  call.reply().Array(get.reads().size());
  for (const auto& read : get.reads()) {
    if (IsCollection(read.entry)) [[unlikely]] {
      call.reply().Null();
      view.CountHitOrMiss(read.key, std::nullopt);
      continue;
    }
    call.AddValue(read.entry);
    view.CountRead(read.key, read.entry);
  }
  return Verdict::kDone;
}

Verdict GetDel(Call& call, store::Writer& writer) {
  const store::View view = writer.view();
  const std::optional<Entry> entry = view.Find(call.key()).entry;
  if (IsCollection(entry)) return call.WrongType();
  if (!call.TryValue(view, entry)) return call.WithoutRoom();
  writer.Delete(call.key());
  return Verdict::kDone;
}

Verdict StrLen(Call& call, const store::View& view) {
  return ReadString(call, view, [&](const std::optional<Entry>& entry) {
    return call.Integer(ValueOrEmpty(entry).size());
  });
}

Verdict GetRange(Call& call, const store::View& view) {
  const std::optional<int64_t> first = ParseInteger(call[2]);
  const std::optional<int64_t> last = ParseInteger(call[3]);
  if (!first || !last) return call.NotAnInteger();
  const IndexRange range{*first, *last};
  return ReadString(call, view, [&](const std::optional<Entry>& entry) {
    const store::ValueBytes value(ValueOrEmpty(entry));
    const Extent part = range.Within(value.view().size());
    const Verdict verdict = call.Bulk(value.view().substr(part.start, part.size));
    if (verdict == Verdict::kDone) view.CountRead(call.key(), entry);
    return verdict;
  });
}

// Writes `bytes` over the value at `offset`, or else at its end, and replies with the new length.
Verdict Splice(Call& call, store::Writer& writer, std::optional<size_t> offset,
               std::string_view bytes) {
  if (offset && !call.TryChargePadding(writer.view(), *offset)) return call.GroupTooLarge();
  size_t size = 0;
  const auto plan = [&](const std::optional<Entry>& old, Draft& draft) {
    if (IsCollection(old)) return Outcome::kWrongType;
    draft = Overwritten(old, offset.value_or(ValueOrEmpty(old).size()), bytes);
    size = draft.value_size();
    return Outcome::kDone;
  };
  const Outcome outcome = writer.Update(call.key(), plan).outcome;
  if (outcome == Outcome::kWrongType) return call.WrongType();
  if (outcome == Outcome::kNoRoom) return call.OutOfMemory();
  return outcome == Outcome::kDone ? call.Integer(size) : call.EditTooLarge(call[1], size);
}

Verdict Append(Call& call, store::Writer& writer) {
  return Splice(call, writer, std::nullopt, call[2]);
}

Verdict SetRange(Call& call, store::Writer& writer) {
  const std::optional<int64_t> offset = ParseInteger(call[2]);
  if (!offset) return call.NotAnInteger();
  if (*offset < 0) return call.Error("ERR offset is out of range");
  return call[3].empty() ? StrLen(call, writer.view()) : Splice(call, writer, *offset, call[3]);
}

constexpr auto kStringCommands = std::to_array<Command>({
    {"get", 2, kOneKey, kReads | kFetches, Get, "Reads a value"},
    {"mget", -2, kAllKeys, kReads | kFetches, MGet, "Reads several values at one instant"},
    {"getdel", 2, kOneKey, kWrites | kFetches, GetDel, "Reads a value and deletes its key"},
    {"strlen", 2, kOneKey, kReads, StrLen, "Tells the length of a value"},
    {"getrange", 4, kOneKey, kReads, GetRange, "Reads part of a value"},
    {"substr", 4, kOneKey, kReads, GetRange, "An older name for GETRANGE"},
    {"append", 3, kOneKey, kWrites | kStores, Append, "Adds to the end of a value"},
    {"setrange", 4, kOneKey, kWrites | kStores, SetRange, "Writes over part of a value"},
});

}  // namespace

Family StringCommands() { return {"string", kStringCommands}; }

}  // namespace lull::protocol::resp
