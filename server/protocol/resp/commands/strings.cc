// Reading values, and editing parts of them.

#include <algorithm>
#include <array>

#include "server/protocol/resp/call.h"
#include "server/store/multi_get.h"

namespace lull::protocol::resp {
namespace {

using store::Draft;
using store::Entry;
using store::Outcome;

std::string_view ValueOrEmpty(const std::optional<Entry>& entry) {
  return entry ? entry->value() : std::string_view();
}

Verdict Get(Call& call, const store::View& view) {
  const store::Lookup found = view.Find(call.key());
  if (found.contended) return Verdict::kContended;
  return call.TryValue(view, found.entry) ? Verdict::kDone : call.WithoutRoom();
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
    call.AddValue(read.entry);
    view.CountRead(read.key, read.entry);
  }
  return Verdict::kDone;
}

Verdict GetDel(Call& call, store::Writer& writer) {
  const store::View view = writer.view();
  if (!call.TryValue(view, view.Find(call.key()).entry)) return call.WithoutRoom();
  writer.Delete(call.key());
  return Verdict::kDone;
}

Verdict StrLen(Call& call, const store::View& view) {
  const store::Lookup found = view.Find(call.key());
  return found.contended ? Verdict::kContended : call.Integer(ValueOrEmpty(found.entry).size());
}

// Both ends are included, and a negative one counts from the end.
std::string_view Slice(std::string_view value, int64_t first, int64_t last) {
  if (first < 0 && last < 0 && first > last) return {};
  const int64_t size = std::ssize(value);
  const auto place = [size](int64_t end) {
    return end < 0 ? std::max<int64_t>(size + end, 0) : end;
  };
  first = place(first);
  last = std::min(place(last), size - 1);
  return first > last ? std::string_view() : value.substr(first, last - first + 1);
}

Verdict GetRange(Call& call, const store::View& view) {
  const std::optional<int64_t> first = ParseInteger(call[2]);
  const std::optional<int64_t> last = ParseInteger(call[3]);
  if (!first || !last) return call.NotAnInteger();
  const store::Lookup found = view.Find(call.key());
  if (found.contended) return Verdict::kContended;
  const Verdict verdict = call.Bulk(Slice(ValueOrEmpty(found.entry), *first, *last));
  if (verdict == Verdict::kDone) view.CountRead(call.key(), found.entry);
  return verdict;
}

// Writes `bytes` over the value at `offset`, or else at its end, and replies with the new length.
Verdict Splice(Call& call, store::Writer& writer, std::optional<size_t> offset,
               std::string_view bytes) {
  size_t size = 0;
  const auto plan = [&](const std::optional<Entry>& old, Draft& draft) {
    if (old) draft = old->ToDraft();
    const std::string_view value = draft.head;
    const size_t start = offset.value_or(value.size());
    draft.head = value.substr(0, start);
    draft.gap = start - draft.head.size();
    draft.middle = bytes;
    draft.tail = value.substr(std::min(start + bytes.size(), value.size()));
    size = draft.value_size();
    return Outcome::kDone;
  };
  return writer.Update(call.key(), plan).done() ? call.Integer(size)
                                                : call.EditTooLarge(call[1], size);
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
