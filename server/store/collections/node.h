#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace lull::store {

// A node's place in the pool.
using NodeId = uint32_t;
inline constexpr NodeId kNoNode = 0;

// What each element of a run holds besides its member.
struct Layout {
  uint8_t rank_key_size = 0;  // of the number that orders it: none, a hash's 4 or a score's 8
  bool has_value = false;
};

// One piece of a large collection. All are of one size, so any free one serves any need.
//
// Once published, a node changes only where a link is turned to a copy of what it led to.
struct Node {
  static constexpr size_t kSize = 512;
  static constexpr size_t kRoom = kSize - 16;
  static constexpr size_t kFanout = kRoom / 16;

  enum class Kind : uint8_t { kLeaf, kBranch, kLink };

  struct Branch {
    std::array<uint64_t, kFanout> rank_keys;  // of each child's first element
    std::array<uint32_t, kFanout> sizes;      // in elements
    std::array<NodeId, kFanout> children;
  };

  // Of a chain, which holds a text that is too long for a leaf.
  struct Link {
    NodeId next;
    std::array<char, kRoom - sizeof(NodeId)> bytes;
  };

  uint64_t edit;   // that made it. Only that one may change it, since no reader has it yet.
  uint16_t count;  // of elements or children
  uint16_t used;   // bytes, in a leaf or a link
  Kind kind;
  Layout layout;
  union {
    std::array<char, kRoom> elements;
    Branch branch;
    Link link;
  };
};

static_assert(sizeof(Node) == Node::kSize);

// For the links that the defragmenter may turn while readers follow them.
inline NodeId LoadLink(const NodeId& link) {
  return std::atomic_ref(const_cast<NodeId&>(link)).load(std::memory_order_acquire);
}
inline void PublishLink(NodeId& link, NodeId id) {
  std::atomic_ref(link).store(id, std::memory_order_release);
}

// Finds nodes by their ids.
class Nodes {
 public:
  Nodes() = default;
  explicit Nodes(std::byte* base) : base_(base) {}

  Node& operator[](NodeId id) const { return *reinterpret_cast<Node*>(base_ + id * Node::kSize); }
  NodeId IdOf(const void* node) const {
    return static_cast<NodeId>((static_cast<const std::byte*>(node) - base_) / Node::kSize);
  }

  // For a node that is about to be searched, so that its cache misses overlap.
  const Node& Fetch(NodeId id) const {
    const Node& node = (*this)[id];
    for (size_t offset = 0; offset < Node::kSize; offset += 64) {
      __builtin_prefetch(reinterpret_cast<const char*>(&node) + offset);
    }
    return node;
  }

 private:
  std::byte* base_ = nullptr;
};

}  // namespace lull::store
