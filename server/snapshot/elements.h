#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "server/store/collection_edit.h"
#include "server/store/collections/collection.h"
#include "server/store/item/type.h"

// A collection's elements, as they lie end to end in a record's value. Nothing in them depends on
// the store's layout or on its hash seed.
//
//   element:  score (8), in a sorted set | member | value, in a hash
//   text:     size (4) | bytes

namespace lull::snapshot {

struct SavedElement {
  double score = 0;
  std::string_view member{};
  std::string_view value{};
};

// No less than all of its elements take.
size_t MaxSavedSize(const store::Collection& collection);
void AppendElement(store::Type type, const store::Element& element, std::string& out);

// Takes one off the front. Nothing if it is cut short, or its score is not a number.
std::optional<SavedElement> TakeElement(store::Type type, std::string_view& elements);
// Adds them after those that it has, until it fails.
void AddElements(std::string_view elements, store::CollectionEdit& edit);

}  // namespace lull::snapshot
