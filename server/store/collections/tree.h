#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "server/store/collections/node.h"
#include "server/store/collections/run.h"

namespace lull::store {

// Reads one version of a sequence of elements: a B+ tree whose branches count what is below them.
// It is not empty. On a worker it is valid until the ReadScope ends.
class Tree {
 public:
  // The child of a branch that holds a rank, and the rank within it. The end is the last child's.
  struct Descent {
    size_t child = 0;
    size_t rank = 0;
  };
  static Descent Descend(const Node& branch, size_t rank) {
    size_t child = 0;
    while (child + 1 < branch.count && rank >= branch.branch.sizes[child]) {
      rank -= branch.branch.sizes[child++];
    }
    return {child, rank};
  }

  Tree(Nodes nodes, NodeId root) : nodes_(nodes), root_(root) {}

  // These two are as in Run.
  Position Search(uint64_t rank_key, std::string_view member) const;
  template <class Visit>
  bool Walk(size_t rank, bool backwards, Visit& visit) const {
    const Node& node = nodes_.Fetch(root_);
    if (node.kind == Node::Kind::kLeaf) return Run(node, nodes_).Walk(rank, backwards, visit);
    auto [child, within] = Descend(node, rank);
    while (Below(node, child).Walk(within, backwards, visit)) {
      if (backwards ? child-- == 0 : ++child == node.count) return true;
      within = backwards ? node.branch.sizes[child] - 1 : 0;
    }
    return false;
  }

 private:
  Tree Below(const Node& branch, size_t child) const {
    return {nodes_, LoadLink(branch.branch.children[child])};
  }
  Text FirstMember() const;
  size_t ChildFor(const Node& branch, uint64_t rank_key, std::string_view member) const;

  Nodes nodes_;
  NodeId root_;
};

}  // namespace lull::store
