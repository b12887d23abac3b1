#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/store/collections/head.h"
#include "server/store/collections/run.h"
#include "server/store/collections/tree.h"
#include "server/store/item/entry.h"
#include "server/store/item/type.h"

namespace lull::store {

// Reads a hash, set, sorted set or list, as it was at one instant. It takes no lock and allocates
// nothing. It and its elements are valid as long as the Entry that it came from.
//
// Elements have ranks, from 0. A list's and a sorted set's are in their order. A hash's and a set's
// are in the order of their arrival while it is small, and in no particular one after that. A small
// one is a count and a Run, in its item. A large one is a Head and its trees, where a search or the
// start of a walk costs O(log n).
class Collection {
 public:
  static constexpr size_t kMaxSmallSize = 128;
  static constexpr size_t kMaxSmallBytes = 4096;

  // An empty one, which is what an absent key holds.
  explicit Collection(Type type) : type_(type) {}
  // For an entry of any type but kString.
  explicit Collection(const Entry& entry);

  Type type() const { return type_; }
  size_t size() const { return summary_.size; }
  bool empty() const { return size() == 0; }
  bool is_small() const { return roots_[0] == kNoNode; }
  // No less than the sizes of all members and values, and not much more.
  size_t max_text_bytes() const { return is_small() ? small_.size() : summary_.text_bytes; }
  // The memory that it takes beside its item.
  size_t node_bytes() const { return size_t{summary_.node_count} * Node::kSize; }

  // Not for a list.
  std::optional<Element> Find(std::string_view member) const;
  // For a sorted set: how many elements come before this one, whether or not it is there. With an
  // empty member, that is how many have a lower score.
  size_t RankOf(double score, std::string_view member = {}) const {
    return Search(RankKeyOf(score), member).rank;
  }
  // The rank is below size().
  Element At(size_t rank) const;

  // Calls `visit(const Element&)` from a rank on, towards the end or the start, while it returns
  // true. A rank that is out of range visits nothing.
  template <class Visit>
  void Walk(size_t rank, bool backwards, Visit visit) const {
    if (rank >= size()) return;
    is_small() ? small_run().Walk(rank, backwards, visit) : tree(0).Walk(rank, backwards, visit);
  }
  // The same for up to `count` elements, with a `visit` that returns nothing.
  template <class Visit>
  void ForEach(size_t rank, size_t count, bool backwards, Visit visit) const {
    if (count == 0) return;
    Walk(rank, backwards, [&](const Element& element) {
      visit(element);
      return --count > 0;
    });
  }
  template <class Visit>
  void ForEach(Visit visit) const {
    ForEach(0, size(), false, visit);
  }

  // Not for a list. Calls `visit(const Element&)` for about `count` elements, or all of a small
  // collection, and returns where to go on. A scan starts and ends at 0. It visits every member
  // that is there throughout, whatever else changes. Cursors are below 2^32.
  template <class Visit>
  uint64_t Scan(uint64_t cursor, size_t count, Visit visit) const {
    if (is_small()) {
      ForEach(visit);
      return 0;
    }
    uint64_t next = 0;
    uint64_t last = cursor;
    size_t visited = 0;
    // A cursor cannot point between two members with the same hash.
    const auto step = [&](const Element& element) {
      if (visited >= count && element.rank_key != last) {
        next = element.rank_key;
        return false;
      }
      last = element.rank_key;
      ++visited;
      visit(WithScore(element));
      return true;
    };
    const size_t rank = by_member().Search(cursor, {}).rank;
    if (rank < size()) by_member().Walk(rank, false, step);
    return next;
  }

 private:
  friend class CollectionEdit;

  static Layout SmallLayout(Type type) {
    return {static_cast<uint8_t>(type == Type::kSortedSet ? 8 : 0), type == Type::kHash};
  }

  Run small_run() const { return {small_, size(), SmallLayout(type_)}; }
  Tree tree(size_t which) const { return {summary_.nodes, roots_[which]}; }
  size_t member_tree() const { return type_ == Type::kSortedSet ? 1 : 0; }
  Tree by_member() const { return tree(member_tree()); }
  uint64_t HashOf(std::string_view member) const { return summary_.hasher(0, member).hash >> 32; }
  // For an element of by_member().
  Element WithScore(const Element& element) const;
  // In the first tree's order, or a small sorted set's.
  Position Search(uint64_t rank_key, std::string_view member) const;
  // Its rank is that in by_member(), if there is one.
  Position Locate(std::string_view member) const;

  Type type_;
  std::string_view small_;
  Head::Summary summary_;
  std::array<NodeId, 2> roots_{};
};

}  // namespace lull::store
