// Lists.

#include <array>

#include "server/protocol/resp/commands/collections/access.h"
#include "server/protocol/resp/commands/collections/arguments.h"
#include "server/protocol/resp/commands/collections/gathered.h"
#include "server/protocol/resp/commands/collections/listing.h"

namespace lull::protocol::resp {
namespace {

constexpr store::Type kList = store::Type::kList;

enum class End : uint8_t { kLeft, kRight };

std::optional<End> ParseEnd(std::string_view word) {
  if (Is(word, "left")) return End::kLeft;
  if (Is(word, "right")) return End::kRight;
  return std::nullopt;
}

// For a list that is not empty.
size_t RankAt(End end, const Collection& list) { return end == End::kLeft ? 0 : list.size() - 1; }

void PushAt(End end, CollectionEdit& edit, std::string_view member) {
  edit.Insert(end == End::kLeft ? 0 : edit.collection().size(), member);
}

// Calls `visit(rank)` for each element that equals `member`, while that returns true. It looks at
// up to `reach` elements, from `rank` on.
template <class Visit>
void ForEachEqual(const Collection& list, std::string_view member, size_t rank, bool backwards,
                  size_t reach, Visit visit) {
  list.Walk(rank, backwards, [&](const Element& element) {
    if (element.member == member && !visit(rank)) return false;
    backwards ? --rank : ++rank;
    return --reach > 0;
  });
}

std::optional<size_t> FindEqual(const Collection& list, std::string_view member, size_t rank,
                                bool backwards) {
  std::optional<size_t> found;
  ForEachEqual(list, member, rank, backwards, SIZE_MAX, [&](size_t at) {
    found = at;
    return false;
  });
  return found;
}

template <End kEnd, bool kCreates>
Verdict Push(Call& call, store::Writer& writer) {
  const Arguments members = call.arguments().subspan(2);
  return EditCollection(call, writer, kList, members, [&](CollectionEdit& edit) {
    if (kCreates || !edit.collection().empty()) {
      for (const std::string_view member : members) PushAt(kEnd, edit, member);
    }
    return call.Integer(edit.collection().size());
  });
}

template <End kEnd>
Verdict Pop(Call& call, store::Writer& writer) {
  if (call.size() > 3) return call.WrongArity();
  const bool is_counted = call.size() == 3;
  const std::optional<size_t> parsed = is_counted ? ParseCount(call, call[2]) : 1;
  if (!parsed) return Verdict::kDone;
  return ShrinkCollection(call, writer, kList, [&, count = *parsed](CollectionEdit& edit) {
    if (is_counted && edit.collection().empty()) return call.NullArray();
    return PopEnd(call, is_counted ? kMemberArray : kOneMember, edit, count, kEnd == End::kRight);
  });
}

Verdict LRange(Call& call, const store::View& view) {
  const std::optional<IndexRange> parsed = ParseIndexes(call, call[2], call[3]);
  if (!parsed) return Verdict::kDone;
  return ReadCollection(call, view, kList, [&, range = *parsed](const Collection& list) {
    return ListRanks(call, kMemberArray, list, RanksOf(range, list.size()));
  });
}

// Here and in LSET, Redis checks the index only if there is a key.
Verdict LIndex(Call& call, const store::View& view) {
  return ReadCollection(call, view, kList, [&](const Collection& list) {
    if (list.empty()) return call.Null();
    const std::optional<int64_t> index = ParseInteger(call[2]);
    if (!index) return call.NotAnInteger();
    return ListRanks(call, kOneMember, list, RanksOf({*index, *index}, list.size()));
  });
}

Verdict LSet(Call& call, store::Writer& writer) {
  return EditCollection(call, writer, kList, {}, [&](CollectionEdit& edit) {
    if (edit.collection().empty()) return call.Error("ERR no such key");
    const std::optional<int64_t> index = ParseInteger(call[2]);
    if (!index) return call.NotAnInteger();
    const Extent place = RanksOf({*index, *index}, edit.collection().size());
    if (place.size == 0) return call.Error("ERR index out of range");
    edit.Erase(place.start, 1);
    edit.Insert(place.start, call[3]);
    return call.Ok();
  });
}

Verdict LTrim(Call& call, store::Writer& writer) {
  const std::optional<IndexRange> parsed = ParseIndexes(call, call[2], call[3]);
  if (!parsed) return Verdict::kDone;
  return ShrinkCollection(call, writer, kList, [&, range = *parsed](CollectionEdit& edit) {
    const size_t size = edit.collection().size();
    const Extent kept = RanksOf(range, size);
    edit.Erase(kept.start + kept.size, size - kept.start - kept.size);
    edit.Erase(0, kept.start);
    return call.Ok();
  });
}

// A negative count removes from the right, and 0 removes all.
size_t RemoveEqual(CollectionEdit& edit, std::string_view member, int64_t count) {
  const bool backwards = count < 0;
  size_t removed = 0;
  // A rank that has left the list at either end finds nothing.
  size_t rank = backwards ? edit.collection().size() - 1 : 0;
  while (const std::optional<size_t> found =
             FindEqual(edit.collection(), member, rank, backwards)) {
    edit.Erase(*found, 1);
    if (++removed == Magnitude(count)) break;
    rank = backwards ? *found - 1 : *found;
  }
  return removed;
}

Verdict LRem(Call& call, store::Writer& writer) {
  const std::optional<int64_t> parsed = ParseInteger(call[2]);
  if (!parsed) return call.NotAnInteger();
  return ShrinkCollection(call, writer, kList, [&, count = *parsed](CollectionEdit& edit) {
    return call.Integer(RemoveEqual(edit, call[3], count));
  });
}

Verdict LInsert(Call& call, store::Writer& writer) {
  const bool after = Is(call[2], "after");
  if (!after && !Is(call[2], "before")) return call.SyntaxError();
  return EditCollection(call, writer, kList, {}, [&](CollectionEdit& edit) {
    if (edit.collection().empty()) return call.Integer(0);
    const std::optional<size_t> pivot = FindEqual(edit.collection(), call[3], 0, false);
    if (!pivot) return call.Integer(-1);
    edit.Insert(*pivot + (after ? 1 : 0), call[4]);
    return call.Integer(edit.collection().size());
  });
}

// What LPOS asks for.
struct PositionQuery {
  int64_t first_match = 1;  // negative to search from the right
  std::optional<size_t> count{};
  size_t reach = 0;  // as for the count, 0 is no limit

  // False if it has replied with an error.
  bool Take(const Call& call) {
    for (size_t i = 3; i < call.size() && !call.failed(); i += 2) {
      const std::string_view option = i + 1 < call.size() ? call[i] : "";
      if (Is(option, "rank")) {
        first_match = ParseSignedCount(call, call[i + 1]).value_or(1);
      } else if (Is(option, "count")) {
        count = ParseCount(call, call[i + 1], "ERR COUNT can't be negative");
      } else if (Is(option, "maxlen")) {
        reach = ParseCount(call, call[i + 1], "ERR MAXLEN can't be negative").value_or(0);
      } else {
        call.SyntaxError();
      }
      if (first_match == 0) {
        call.Error(
            "ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... "
            "or use negative to start from the end of the list");
      }
    }
    return !call.failed();
  }

  // Calls `visit(rank)` for each answer.
  template <class Visit>
  void ForEach(const Collection& list, std::string_view member, Visit visit) const {
    const bool backwards = first_match < 0;
    size_t matches = 0;
    size_t answers = 0;
    const auto consider = [&](size_t rank) {
      if (++matches < Magnitude(first_match)) return true;
      visit(rank);
      return ++answers != count.value_or(1);
    };
    ForEachEqual(list, member, backwards ? list.size() - 1 : 0, backwards,
                 reach == 0 ? SIZE_MAX : reach, consider);
  }
};

Verdict LPos(Call& call, const store::View& view) {
  constexpr size_t kMaxRankSize = 13;
  PositionQuery query;
  if (!query.Take(call)) return Verdict::kDone;
  return ReadCollection(call, view, kList, [&](const Collection& list) {
    size_t answers = 0;
    query.ForEach(list, call[2], [&](size_t /*rank*/) { ++answers; });
    if (!query.count && answers == 0) return call.Null();
    if (!call.Reserve(Listing::kFrameSize + answers * kMaxRankSize)) return call.WithoutRoom();
    if (query.count) call.reply().Array(answers);
    query.ForEach(list, call[2], [&](size_t rank) { call.reply().Integer(rank); });
    return Verdict::kDone;
  });
}

Verdict MoveBetweenEnds(Call& call, store::Writer& writer, End from, End to) {
  const std::optional<store::Entry> source = writer.view().Find(call.key()).entry;
  if (!source) return call.Null();
  if (source->type() != kList) return call.WrongType();
  const Collection list(*source);
  Gathered copy(call);
  if (!copy.Add(list.At(RankAt(from, list)).member)) return Verdict::kDone;
  const std::string_view member = copy.TextOf(copy.members().front());
  if (!call.Reserve(member.size() + Reply::kBulkOverhead)) return call.WithoutRoom();
  if (!call.TryCharge(member.size())) return call.GroupTooLarge();

  const auto push = [&](CollectionEdit& edit) { PushAt(to, edit, member); };
  const auto pop = [&](CollectionEdit& edit) {
    if (!edit.collection().empty()) edit.Erase(RankAt(from, edit.collection()), 1);
  };
  if (call[1] != call[2]) {
    if (Transfer(call, writer, kList, push, pop)) call.reply().Bulk(member);
    return Verdict::kDone;
  }
  return EditCollection(call, writer, kList, {}, [&](CollectionEdit& edit) {
    pop(edit);
    push(edit);
    call.reply().Bulk(member);
    return Verdict::kDone;
  });
}

Verdict LMove(Call& call, store::Writer& writer) {
  const std::optional<End> from = ParseEnd(call[3]);
  const std::optional<End> to = ParseEnd(call[4]);
  return from && to ? MoveBetweenEnds(call, writer, *from, *to) : call.SyntaxError();
}

Verdict RPopLPush(Call& call, store::Writer& writer) {
  return MoveBetweenEnds(call, writer, End::kRight, End::kLeft);
}

constexpr auto kListCommands = std::to_array<Command>({
    {"lrange", 4, kOneKey, kReads, LRange, "Reads a range of elements"},
    {"lpush", -3, kOneKey, kGrows, Push<End::kLeft, true>, "Adds elements at the start"},
    {"rpush", -3, kOneKey, kGrows, Push<End::kRight, true>, "Adds elements at the end"},
    {"lpushx", -3, kOneKey, kGrows, Push<End::kLeft, false>, "As LPUSH, if the list is present"},
    {"rpushx", -3, kOneKey, kGrows, Push<End::kRight, false>, "As RPUSH, if the list is present"},
    {"lpop", -2, kOneKey, kWrites, Pop<End::kLeft>, "Takes elements from the start"},
    {"rpop", -2, kOneKey, kWrites, Pop<End::kRight>, "Takes elements from the end"},
    {"llen", 2, kOneKey, kReads, TellSize<kList>, "Counts the elements"},
    {"lindex", 3, kOneKey, kReads, LIndex, "Reads one element"},
    {"lset", 4, kOneKey, kGrows, LSet, "Replaces one element"},
    {"ltrim", 4, kOneKey, kWrites, LTrim, "Keeps only a range of elements"},
    {"lrem", 4, kOneKey, kWrites, LRem, "Removes elements that equal this one"},
    {"linsert", 5, kOneKey, kGrows, LInsert, "Adds an element beside another"},
    {"lpos", -3, kOneKey, kReads, LPos, "Tells where an element is"},
    {"lmove", 5, kTwoKeys, kGrows, LMove, "Moves an element from one list's end to another's"},
    {"rpoplpush", 3, kTwoKeys, kGrows, RPopLPush, "An older form of LMOVE RIGHT LEFT"},
});

}  // namespace

Family ListCommands() { return {"list", kListCommands}; }

}  // namespace lull::protocol::resp
