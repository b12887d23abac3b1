#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <cstddef>
#include <random>
#include <string>
#include <tuple>
#include <vector>

#include "server/store/collection_edit.h"

namespace lull::store {

struct PlainElement {
  double score = 0;
  std::string member{};
  std::string value{};

  auto operator<=>(const PlainElement&) const = default;
};

inline PlainElement ToPlain(Type type, const Element& element) {
  PlainElement plain{type == Type::kSortedSet ? element.score() : 0};
  element.member.Copy(plain.member);
  element.value.Copy(plain.value);
  return plain;
}

// In their order, or sorted if they have none.
inline std::vector<PlainElement> ElementsOf(const Collection& collection) {
  std::vector<PlainElement> elements;
  const Type type = collection.type();
  collection.ForEach([&](const Element& element) { elements.push_back(ToPlain(type, element)); });
  if (type == Type::kHash || type == Type::kSet) std::sort(elements.begin(), elements.end());
  return elements;
}

// A collection as a vector, which makes random changes to itself and to an edit.
struct CollectionModel {
  // Mostly short, and now and then around the lengths at which the encoding changes.
  static std::string RandomText(std::mt19937_64& random, size_t names) {
    const size_t name = random() % names;
    const size_t padding = name % 29 == 0    ? name % 300
                           : name % 211 == 1 ? name * 7 % 5000
                                             : name % 9;
    return name == 2 ? "" : std::string(padding, 'p') + std::to_string(name);
  }

  void Add(CollectionEdit& edit, std::mt19937_64& random, size_t names) {
    PlainElement added{.member = RandomText(random, names)};
    if (type == Type::kList) {
      const size_t rank = std::min(random() % 3 == 0 ? 0 : random() % (2 * size() + 1), size());
      edit.Insert(rank, added.member);
      elements.insert(At(rank), added);
      return;
    }
    bool is_new = false;
    if (type == Type::kHash) {
      is_new = edit.PutField(added.member, added.value = RandomText(random, 2000));
    } else if (type == Type::kSet) {
      is_new = edit.AddMember(added.member);
    } else {
      // Many share a score.
      added.score = random() % 2 == 0 ? -1 : (static_cast<double>(random() % 500) - 250) / 4;
      is_new = edit.PutScore(added.member, added.score);
    }
    const bool was_there = Forget(added.member);
    EXPECT_TRUE(is_new != was_there || edit.outcome() != Outcome::kDone);
    elements.insert(std::lower_bound(elements.begin(), elements.end(), added), added);
  }

  void Remove(CollectionEdit& edit, std::mt19937_64& random, size_t names) {
    const bool is_ordered = type == Type::kList || type == Type::kSortedSet;
    if (type == Type::kList || (is_ordered && random() % 4 == 0)) {
      const size_t rank = random() % (size() + 1);
      const size_t count =
          std::min<size_t>(random() % (random() % 50 == 0 ? 400 : 4), size() - rank);
      edit.Erase(rank, count);
      elements.erase(At(rank), At(rank + count));
      return;
    }
    const std::string member = elements.empty() || random() % 8 == 0
                                   ? RandomText(random, names)
                                   : elements[random() % size()].member;
    const bool removed = edit.Remove(member);
    EXPECT_TRUE(removed == Forget(member) || edit.outcome() != Outcome::kDone);
  }

  size_t size() const { return elements.size(); }
  std::vector<PlainElement>::iterator At(size_t rank) {
    return elements.begin() + static_cast<ptrdiff_t>(rank);
  }
  bool Forget(const std::string& member) {
    const auto found = std::ranges::find(elements, member, &PlainElement::member);
    if (found == elements.end()) return false;
    elements.erase(found);
    return true;
  }

  Type type = Type::kHash;
  std::vector<PlainElement> elements{};
};

}  // namespace lull::store
