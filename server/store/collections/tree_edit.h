#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "server/store/collections/node.h"
#include "server/store/collections/node_pool.h"
#include "server/store/collections/run.h"

namespace lull::store {

// Makes new versions of trees, one edit at a time. For the writer alone.
//
// An edit copies each published node that it changes, once, and shares the rest. So the old version
// stays whole, for readers and in case the edit is abandoned. The caller makes sure beforehand that
// the pool has the nodes that a step may take. An empty tree's root is kNoNode.
class TreeEdit {
 public:
  explicit TreeEdit(NodePool& pool) : pool_(pool), nodes_(pool.nodes()) {}

  // The most nodes that one step on this tree can take, for texts of these sizes.
  size_t MostNodesFor(NodeId root, size_t member_size, size_t value_size) const;
  // How many more nodes the new versions have than the old.
  ptrdiff_t growth() const { return growth_; }
  // Of the nodes that only the new versions have.
  size_t made_count() const { return replaced_.size() + growth_; }

  // These return the new root. The element's texts are in one piece, and not in the tree.
  [[nodiscard]] NodeId Insert(NodeId root, size_t rank, Layout layout, const Element& element);
  [[nodiscard]] NodeId Replace(NodeId root, size_t rank, Layout layout, const Element& element);
  // Erases from a rank on, as far as its leaf goes, and takes those off `count`.
  [[nodiscard]] NodeId Erase(NodeId root, size_t rank, size_t& count);

  // Frees all that the edit has made for a tree.
  void Discard(NodeId root);
  // These end the edit: once its roots are published, or else once they are discarded.
  void RetireReplaced();
  void KeepReplaced();

 private:
  // What is done to one leaf.
  struct Splice {
    size_t erased = 0;
    std::string_view inserted{};
    bool shrinks = false;  // is found on the way
  };
  // Where a subtree lies in its tree.
  struct Edges {
    bool first = true;
    bool last = true;
  };
  // What takes a subtree's place. The second is there if it has split, and the first is not if it
  // is empty.
  struct Halves {
    NodeId first = kNoNode;
    NodeId second = kNoNode;
  };

  NodeId Put(NodeId root, size_t rank, Layout layout, const Element& element, size_t erased);
  Text Chain(const Text& text);
  NodeId Apply(NodeId root, size_t rank, Splice& splice);
  Halves SpliceBelow(NodeId id, size_t rank, Edges edges, Splice& splice);
  Halves SpliceLeaf(NodeId id, size_t rank, Edges edges, Splice& splice);
  static void Fill(Node& leaf, std::string_view elements, size_t count);
  NodeId AddChild(Node& branch, size_t place, NodeId child);
  void Describe(Node& branch, size_t place, NodeId child) const;
  uint64_t FirstRankKey(const Node& node) const;
  void MergeIfSparse(Node& branch, size_t place);

  NodeId Make(Node::Kind kind, Layout layout = {});
  NodeId Own(NodeId id);
  void Release(NodeId id);
  void NoteReplaced(NodeId id);
  void ReleaseChain(NodeId id);

  NodePool& pool_;
  const Nodes nodes_;
  uint64_t number_ = 1;
  ptrdiff_t growth_ = 0;
  std::vector<NodeId> replaced_;
};

}  // namespace lull::store
