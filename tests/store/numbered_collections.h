#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <string_view>

#include "server/store/collection_edit.h"

namespace lull::store {

inline constexpr std::array kCollectionTypes = {Type::kHash, Type::kSet, Type::kSortedSet,
                                                Type::kList};

// Adds the element that follows from a number, to any type. Its member starts with the number, and
// in a hash or a sorted set the number is its value or its score too.
inline void AddNumbered(CollectionEdit& edit, size_t number, size_t padding = 0) {
  const std::string member = std::to_string(number) + std::string(padding, 'p');
  const Type type = edit.collection().type();
  if (type == Type::kHash) edit.PutField(member, member);
  if (type == Type::kSet) edit.AddMember(member);
  if (type == Type::kSortedSet) edit.PutScore(member, static_cast<double>(number));
  if (type == Type::kList) edit.Insert(edit.collection().size(), member);
}

// Adds those from `first` up to `end`, in one write.
inline WriteResult AddNumbered(Writer& writer, const Key& key, Type type, size_t first, size_t end,
                               size_t padding = 0) {
  CollectionEdit edit(writer, key, type, {});
  for (size_t number = first; number < end; ++number) AddNumbered(edit, number, padding);
  return edit.Commit();
}

}  // namespace lull::store
