#include "server/store/collections/tree.h"

#include <numeric>

namespace lull::store {

Position Tree::Search(uint64_t rank_key, std::string_view member) const {
  size_t before = 0;
  const Node* node = &nodes_.Fetch(root_);
  while (node->kind == Node::Kind::kBranch) {
    const size_t child = ChildFor(*node, rank_key, member);
    const Node& next = nodes_.Fetch(LoadLink(node->branch.children[child]));
    const uint32_t* const sizes = node->branch.sizes.data();
    before += std::accumulate(sizes, sizes + child, uint32_t{0});
    node = &next;
  }
  Position position = Run(*node, nodes_).Search(rank_key, member);
  position.rank += before;
  return position;
}

Text Tree::FirstMember() const {
  const Node& node = nodes_[root_];
  if (node.kind == Node::Kind::kBranch) return Below(node, 0).FirstMember();
  size_t offset = 0;
  return Run(node, nodes_).Take(offset).member;
}

// The last child that starts no later than the element, or else the first. Branches hold no
// members, so that they are of one size: a tie is settled by a look at the leaves.
size_t Tree::ChildFor(const Node& branch, uint64_t rank_key, std::string_view member) const {
  const auto& rank_keys = branch.branch.rank_keys;
  size_t low = 0;
  // A binary search whose steps are not branches, since none could be predicted.
  for (size_t left = branch.count; left > 1; left -= left / 2) {
    low += static_cast<size_t>(rank_keys[low + left / 2] < rank_key) * (left / 2);
  }
  size_t high = low;
  while (high + 1 < branch.count && rank_keys[high + 1] == rank_key) ++high;
  while (low < high) {
    const size_t middle = (low + high + 1) / 2;
    if (Below(branch, middle).FirstMember().Compare(member) <= 0) {
      low = middle;
    } else {
      high = middle - 1;
    }
  }
  return low;
}

}  // namespace lull::store
