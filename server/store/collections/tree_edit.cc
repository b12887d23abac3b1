#include "server/store/collections/tree_edit.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <numeric>
#include <utility>

#include "common/bytes.h"
#include "server/store/collections/tree.h"

namespace lull::store {
namespace {

// With no element over half a leaf, an overfull leaf always splits into two.
constexpr size_t kMaxElementSize = Node::kRoom / 2;
// It leaves room for a rank key and for a value that is chained.
constexpr size_t kMaxInlineMember = kMaxElementSize - 8 - 2 - Run::kChainedSize;
constexpr size_t kLinkRoom = sizeof(Node::Link::bytes);
constexpr size_t kKeptReplacedCapacity = 4096;

// On one scale for leaves and branches.
size_t FillOf(const Node& node) {
  return node.kind == Node::Kind::kLeaf ? node.used : node.count * (Node::kRoom / Node::kFanout);
}

// The two may overlap.
void CopyChildren(const Node& from, size_t first, size_t count, Node& to, size_t place) {
  const auto copy = [&](const auto& source, auto& target) {
    std::memmove(target.data() + place, source.data() + first, count * sizeof source[0]);
  };
  copy(from.branch.rank_keys, to.branch.rank_keys);
  copy(from.branch.sizes, to.branch.sizes);
  copy(from.branch.children, to.branch.children);
}

void RemoveChild(Node& branch, size_t place) {
  CopyChildren(branch, place + 1, --branch.count - place, branch, place);
}

// How many elements to leave in the first of two leaves, so that they are nearly as full.
size_t BalancedCount(const Run& run, size_t bytes) {
  size_t count = 0;
  for (size_t offset = 0;; ++count) {
    const size_t next = run.Skip(1, offset);
    if (offset + next >= bytes) return count;
    offset = next;
  }
}

}  // namespace

// Each level may be copied, and then split or merged with a copy. The root may get a parent.
size_t TreeEdit::MostNodesFor(NodeId root, size_t member_size, size_t value_size) const {
  size_t height = 1;
  for (; root != kNoNode && nodes_[root].kind == Node::Kind::kBranch; ++height) {
    root = nodes_[root].branch.children[0];
  }
  return 2 * height + 1 + (member_size + value_size) / kLinkRoom + 2;
}

NodeId TreeEdit::Insert(NodeId root, size_t rank, Layout layout, const Element& element) {
  return Put(root != kNoNode ? root : Make(Node::Kind::kLeaf, layout), rank, layout, element, 0);
}

NodeId TreeEdit::Replace(NodeId root, size_t rank, Layout layout, const Element& element) {
  return Put(root, rank, layout, element, 1);
}

NodeId TreeEdit::Erase(NodeId root, size_t rank, size_t& count) {
  Splice splice{.erased = count};
  root = Apply(root, rank, splice);
  count -= splice.erased;
  return root;
}

void TreeEdit::Discard(NodeId root) {
  if (root == kNoNode || nodes_[root].edit != number_) return;
  if (nodes_[root].kind == Node::Kind::kLink) return ReleaseChain(root);
  ForEachLinked(nodes_[root], [this](NodeId linked) { Discard(linked); });
  Release(root);
}

void TreeEdit::RetireReplaced() {
  for (const NodeId id : replaced_) pool_.Retire(id);
  KeepReplaced();
}

void TreeEdit::KeepReplaced() {
  replaced_.clear();
  if (replaced_.capacity() > kKeptReplacedCapacity) replaced_.shrink_to_fit();
  growth_ = 0;
  ++number_;
}

NodeId TreeEdit::Put(NodeId root, size_t rank, Layout layout, const Element& element,
                     size_t erased) {
  Element stored = element;
  size_t size = layout.rank_key_size + Run::EncodedSize(element.member.size());
  if (element.member.size() > kMaxInlineMember) {
    stored.member = Chain(element.member);
    size = layout.rank_key_size + Run::kChainedSize;
  }
  if (layout.has_value && size + Run::EncodedSize(element.value.size()) > kMaxElementSize) {
    stored.value = Chain(element.value);
  }
  std::array<char, kMaxElementSize> bytes;
  Splice splice{erased, {bytes.data(), Run::Encode(layout, stored, bytes.data())}};
  return Apply(root, rank, splice);
}

Text TreeEdit::Chain(const Text& text) {
  NodeId first = kNoNode;
  NodeId* link = &first;
  text.ForEachPiece([&](std::string_view rest) {
    for (; !rest.empty(); rest.remove_prefix(std::min(rest.size(), kLinkRoom))) {
      Node& node = nodes_[*link = Make(Node::Kind::kLink)];
      node.used = static_cast<uint16_t>(rest.copy(node.link.bytes.data(), kLinkRoom));
      link = &node.link.next;
    }
    return true;
  });
  *link = kNoNode;
  return {nodes_, first, static_cast<uint32_t>(text.size())};
}

NodeId TreeEdit::Apply(NodeId root, size_t rank, Splice& splice) {
  const Halves halves = SpliceBelow(root, rank, {}, splice);
  root = halves.first;
  if (halves.second != kNoNode) {
    Node& parent = nodes_[root = Make(Node::Kind::kBranch)];
    parent.count = 2;
    Describe(parent, 0, halves.first);
    Describe(parent, 1, halves.second);
  }
  while (root != kNoNode && nodes_[root].kind == Node::Kind::kBranch && nodes_[root].count == 1) {
    Release(std::exchange(root, nodes_[root].branch.children[0]));
  }
  return root;
}

TreeEdit::Halves TreeEdit::SpliceBelow(NodeId id, size_t rank, Edges edges, Splice& splice) {
  if (nodes_[id].kind == Node::Kind::kLeaf) return SpliceLeaf(id, rank, edges, splice);
  // The way is read from the old node, so that nothing waits for the copy's cache misses.
  const Node& old = nodes_[id];
  const auto [place, within] = Tree::Descend(old, rank);
  const NodeId child = old.branch.children[place];
  edges = {edges.first && place == 0, edges.last && place + 1 == old.count};
  Node& branch = nodes_[id = Own(id)];
  const Halves below = SpliceBelow(child, within, edges, splice);
  if (below.first == kNoNode) {
    RemoveChild(branch, place);
    if (branch.count > 0) return {id};
    Release(id);
    return {};
  }
  Describe(branch, place, below.first);
  if (below.second != kNoNode) return {id, AddChild(branch, place + 1, below.second)};
  if (splice.shrinks) MergeIfSparse(branch, place);
  return {id};
}

TreeEdit::Halves TreeEdit::SpliceLeaf(NodeId id, size_t rank, Edges edges, Splice& splice) {
  const Node& old = nodes_[id];
  const Layout layout = old.layout;
  const Run run(old, nodes_);
  splice.erased = std::min(splice.erased, run.count() - rank);
  const size_t start = run.Skip(rank);
  const size_t end = run.Skip(splice.erased, start);
  splice.shrinks = end - start > splice.inserted.size();
  run.ForEachChain(start, end, [this](NodeId chain, size_t /*offset*/) { ReleaseChain(chain); });

  std::array<char, Node::kRoom + kMaxElementSize> buffer;
  const std::string_view before(old.elements.data(), old.used);
  char* const rest = CopyBytes(splice.inserted, CopyBytes(before.substr(0, start), buffer.data()));
  const std::string_view elements(buffer.data(), CopyBytes(before.substr(end), rest));
  const size_t count = run.count() - splice.erased + (splice.inserted.empty() ? 0 : 1);
  Release(id);
  if (count == 0) return {};

  const NodeId first = Make(Node::Kind::kLeaf, layout);
  if (elements.size() <= Node::kRoom) {
    Fill(nodes_[first], elements, count);
    return {first};
  }
  // What grows at an end, as lists and timelines do, leaves full leaves behind.
  const Run all(elements, count, layout);
  size_t kept = BalancedCount(all, elements.size());
  if (edges.first && rank == 0) kept = 1;
  if (edges.last && rank == count - 1) kept = count - 1;
  const size_t border = all.Skip(kept);
  const NodeId second = Make(Node::Kind::kLeaf, layout);
  Fill(nodes_[first], elements.substr(0, border), kept);
  Fill(nodes_[second], elements.substr(border), count - kept);
  return {first, second};
}

void TreeEdit::Fill(Node& leaf, std::string_view elements, size_t count) {
  CopyBytes(elements, leaf.elements.data() + leaf.used);
  leaf.used += elements.size();
  leaf.count += count;
}

// Returns the branch's new sibling, if it had to split.
NodeId TreeEdit::AddChild(Node& branch, size_t place, NodeId child) {
  if (branch.count < Node::kFanout) {
    CopyChildren(branch, place, branch.count++ - place, branch, place + 1);
    Describe(branch, place, child);
    return kNoNode;
  }
  constexpr size_t kKept = (Node::kFanout + 1) / 2;
  const NodeId id = Make(Node::Kind::kBranch);
  Node& sibling = nodes_[id];
  sibling.count = Node::kFanout - kKept;
  branch.count = kKept;
  CopyChildren(branch, kKept, sibling.count, sibling, 0);
  place < kKept ? AddChild(branch, place, child) : AddChild(sibling, place - kKept, child);
  return id;
}

void TreeEdit::Describe(Node& branch, size_t place, NodeId child) const {
  const Node& node = nodes_[child];
  const uint32_t* const sizes = node.branch.sizes.data();
  branch.branch.children[place] = child;
  branch.branch.rank_keys[place] = FirstRankKey(node);
  branch.branch.sizes[place] = node.kind == Node::Kind::kLeaf
                                   ? node.count
                                   : std::accumulate(sizes, sizes + node.count, uint32_t{0});
}

uint64_t TreeEdit::FirstRankKey(const Node& node) const {
  if (node.kind == Node::Kind::kBranch) return node.branch.rank_keys[0];
  size_t offset = 0;
  return Run(node, nodes_).Take(offset).rank_key;
}

// A child that is under half full joins a neighbour, unless the next insertion would part them.
void TreeEdit::MergeIfSparse(Node& branch, size_t place) {
  const auto& children = branch.branch.children;
  const size_t fill = FillOf(nodes_[children[place]]);
  const auto fits = [&](size_t other) {
    return other < branch.count && fill + FillOf(nodes_[children[other]]) <= Node::kRoom * 7 / 8;
  };
  if (fill >= Node::kRoom / 2) return;
  if (place > 0 && fits(place - 1)) {
    --place;
  } else if (!fits(place + 1)) {
    return;
  }
  const NodeId id = Own(children[place]);
  Node& left = nodes_[id];
  const Node& right = nodes_[children[place + 1]];
  if (left.kind == Node::Kind::kLeaf) {
    Fill(left, {right.elements.data(), right.used}, right.count);
  } else {
    CopyChildren(right, 0, right.count, left, left.count);
    left.count += right.count;
  }
  Release(children[place + 1]);
  RemoveChild(branch, place + 1);
  Describe(branch, place, id);
}

NodeId TreeEdit::Make(Node::Kind kind, Layout layout) {
  const NodeId id = pool_.Take();
  Node& node = nodes_[id];
  node.edit = number_;
  node.count = node.used = 0;
  node.kind = kind;
  node.layout = layout;
  ++growth_;
  return id;
}

// Returns the node, or a copy of it, to change.
NodeId TreeEdit::Own(NodeId id) {
  if (nodes_[id].edit == number_) return id;
  const NodeId copy = pool_.Take();
  nodes_[copy] = nodes_[id];
  nodes_[copy].edit = number_;
  NoteReplaced(id);
  return copy;
}

void TreeEdit::Release(NodeId id) {
  --growth_;
  nodes_[id].edit == number_ ? pool_.Free(id) : NoteReplaced(id);
}

void TreeEdit::NoteReplaced(NodeId id) {
  pool_.PrefetchToRetire(id);
  replaced_.push_back(id);
}

void TreeEdit::ReleaseChain(NodeId id) {
  while (id != kNoNode) Release(std::exchange(id, nodes_[id].link.next));
}

}  // namespace lull::store
