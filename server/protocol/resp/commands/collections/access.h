#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string_view>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/commands/common/types.h"
#include "server/store/collection_edit.h"
#include "server/store/collections/collection.h"

// How a command comes to its collection, and what it says if it cannot.

namespace lull::protocol::resp {

using store::Collection;
using store::CollectionEdit;
using store::Element;

inline constexpr unsigned kGrows = kWrites | kStores;

// For an entry that has this type, if there is one.
inline Collection CollectionOf(store::Type type, const std::optional<store::Entry>& entry) {
  return entry ? Collection(*entry) : Collection(type);
}

// Returns `answer(const Collection&)` for the call's key, and counts a hit or a miss.
template <class Answer>
Verdict ReadCollection(Call& call, const store::View& view, store::Type type, Answer answer) {
  return ReadAs(type, call, view, [&](const std::optional<store::Entry>& entry) {
    const Verdict verdict = answer(CollectionOf(type, entry));
    if (verdict == Verdict::kDone) view.CountRead(call.key(), entry);
    return verdict;
  });
}

// For the words of a command: members, fields with values, or scores with members.
CollectionEdit::Incoming IncomingOf(store::Type type, Arguments added);

// Replies with the error for an edit of `key` that has failed.
Verdict EditFailed(const Call& call, std::string_view key, store::Outcome outcome);

// Runs `change(CollectionEdit&)`, which also replies, and commits unless it paused or gave an
// error. If the edit fails, its error takes the place of the reply.
template <class Change>
Verdict EditCollection(Call& call, CollectionEdit& edit, std::string_view key, Change change) {
  if (edit.outcome() != store::Outcome::kDone) return EditFailed(call, key, edit.outcome());
  const size_t reply_start = call.client().output.size();
  const Verdict verdict = change(edit);
  if (verdict != Verdict::kDone || call.failed()) return verdict;
  const store::Outcome outcome = edit.Commit().outcome;
  if (outcome == store::Outcome::kDone) return verdict;
  call.client().output.Truncate(reply_start);
  return EditFailed(call, key, outcome);
}

// The same for what the call's key holds. `added` are the words that it may gain.
template <class Change>
Verdict EditCollection(Call& call, store::Writer& writer, store::Type type, Arguments added,
                       Change change) {
  const CollectionEdit::Incoming incoming = IncomingOf(type, added);
  // The words themselves have been counted.
  const size_t bytes = CollectionEdit::BytesFor(type, incoming);
  if (!call.TryCharge(bytes - std::min(bytes, TotalSize(added)))) return call.GroupTooLarge();
  CollectionEdit edit(writer, call.key(), type, incoming);
  return EditCollection(call, edit, call[1], change);
}

// The same for a change that only removes, and that gives no error once it has begun to.
template <class Change>
Verdict ShrinkCollection(Call& call, store::Writer& writer, store::Type type, Change change) {
  CollectionEdit edit(writer, call.key(), type, {}, CollectionEdit::Start::kToShrink);
  return EditCollection(call, edit, call[1], change);
}

// Moves a member from the call's key to the one after it, atomically. `add` and `remove` each take
// a CollectionEdit. The one that needs room comes first, so that a failure loses nothing. False if
// it has replied with an error.
template <class Add, class Remove>
bool Transfer(Call& call, store::Writer& writer, store::Type type, Add add, Remove remove) {
  const store::Key target = call.MakeKey(call[2]);
  const store::Writer::AtomicGroup group(writer);
  group.Hold(call.key());
  group.Hold(target);
  const auto apply = [&](const store::Key& key, auto& change) {
    CollectionEdit edit(writer, key, type, {});
    change(edit);
    const store::Outcome outcome = edit.Commit().outcome;
    if (outcome != store::Outcome::kDone) EditFailed(call, key.bytes, outcome);
    return outcome == store::Outcome::kDone;
  };
  return apply(target, add) && apply(call.key(), remove);
}

// Handlers that are the same for several types.

template <store::Type kType>
Verdict TellSize(Call& call, const store::View& view) {
  return ReadCollection(call, view, kType,
                        [&](const Collection& stored) { return call.Integer(stored.size()); });
}

template <store::Type kType>
Verdict HasMember(Call& call, const store::View& view) {
  return ReadCollection(call, view, kType, [&](const Collection& stored) {
    return call.Boolean(stored.Find(call[2]).has_value());
  });
}

template <store::Type kType>
Verdict RemoveMembers(Call& call, store::Writer& writer) {
  return ShrinkCollection(call, writer, kType, [&](CollectionEdit& edit) {
    size_t removed = 0;
    for (const std::string_view member : call.arguments().subspan(2)) {
      if (edit.Remove(member)) ++removed;
    }
    return call.Integer(removed);
  });
}

}  // namespace lull::protocol::resp
