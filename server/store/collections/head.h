#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "server/store/collections/node.h"
#include "server/store/item/item.h"
#include "server/store/item/key.h"

namespace lull::store {

// The value of a large collection's item.
//
// The first tree has the elements in their order: a list's own, a sorted set's by score, and a
// hash's or a set's by the hashes of their members. A sorted set has a second one, like a hash's,
// from members to scores.
struct Head {
  // What never changes. It is aligned only as an item is, so it is copied in and out.
  struct Summary {
    Nodes nodes;
    KeyHasher hasher{0};
    uint64_t text_bytes = 0;  // of all members and values
    uint32_t size = 0;        // in elements
    uint32_t node_count = 0;
  };

  // For an item that heads_tree().
  static Head& Of(const Item& item) { return Of(item.payload()); }
  static Head& Of(std::string_view payload) {
    return *reinterpret_cast<Head*>(const_cast<char*>(payload.data()));
  }

  Summary summary() const {
    Summary copy;
    std::memcpy(static_cast<void*>(&copy), summary_bytes.data(), sizeof copy);
    return copy;
  }
  void set_summary(const Summary& summary) {
    std::memcpy(summary_bytes.data(), &summary, sizeof summary);
  }
  std::string_view bytes() const { return {reinterpret_cast<const char*>(this), sizeof *this}; }

  std::array<char, sizeof(Summary)> summary_bytes{};
  std::array<NodeId, 2> roots{};  // links, as in a Node
  NodeId record = kNoNode;        // in the Forest. Readers leave it alone.
};

static_assert(alignof(Head) == Item::kAlignment);

}  // namespace lull::store
