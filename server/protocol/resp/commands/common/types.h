#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string_view>

#include "server/protocol/resp/call.h"
#include "server/store/item/entry.h"
#include "server/store/item/type.h"

namespace lull::protocol::resp {

constexpr std::string_view TypeName(store::Type type) {
  constexpr auto kNames =
      std::to_array<std::string_view>({"string", "hash", "set", "zset", "list"});
  return kNames[static_cast<size_t>(type)];
}

// An absent key suits a command of any type.
inline bool IsOtherThan(store::Type type, const std::optional<store::Entry>& entry) {
  return entry && entry->type() != type;
}

// A command for strings must ask this first. To it a collection would look empty, and an edit of
// its draft would break it.
inline bool IsCollection(const std::optional<store::Entry>& entry) {
  return IsOtherThan(store::Type::kString, entry);
}

// Returns `answer(const std::optional<Entry>&)` for the call's key, unless it holds another type.
template <class Answer>
[[gnu::always_inline]] inline Verdict ReadAs(store::Type type, const Call& call,
                                             const store::View& view, Answer answer) {
  const store::Lookup found = view.Find(call.key());
  if (found.contended) return Verdict::kContended;
  if (IsOtherThan(type, found.entry)) [[unlikely]] {
    return call.WrongType();
  }
  return answer(found.entry);
}

template <class Answer>
[[gnu::always_inline]] inline Verdict ReadString(const Call& call, const store::View& view,
                                                 Answer answer) {
  return ReadAs(store::Type::kString, call, view, answer);
}

}  // namespace lull::protocol::resp
