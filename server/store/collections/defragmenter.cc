#include "server/store/collections/defragmenter.h"

#include <boost/container/static_vector.hpp>
#include <cstring>
#include <utility>

#include "server/store/collections/tree.h"

namespace lull::store {
namespace {

constexpr size_t kPartsPerStep = 64;

}  // namespace

bool Defragmenter::Step(size_t tolerance) {
  if (phase_ == Phase::kIdle) {
    if (NodePool::BytesOf(pool_.free_count()) < tolerance ||
        NodePool::BytesOf(pool_.freed_count() - freed_at_last_pass_) < tolerance / 2) {
      return false;
    }
    freed_at_last_pass_ = pool_.freed_count();
    next_database_ = collections_left_ = 0;
    record_ = nullptr;
    phase_ = Phase::kChoosing;
  }
  for (size_t part = 0; part < kPartsPerStep && phase_ != Phase::kIdle; ++part) {
    if (phase_ == Phase::kChoosing) {
      if (!pool_.DrainAnother()) phase_ = Phase::kMoving;
    } else if (!pool_.has_draining()) {
      phase_ = Phase::kIdle;
    } else if (phase_ == Phase::kEnding) {
      pool_.UndrainOne();
    } else if (!MoveSome()) {
      phase_ = Phase::kEnding;
    }
  }
  return true;
}

bool Defragmenter::MoveSome() {
  if (collections_left_ == 0 || forest_.size(next_database_ - 1) == 0) {
    if (next_database_ == kDatabases) return false;
    collections_left_ = forest_.size(next_database_++);
    return true;
  }
  const auto database = static_cast<Database>(next_database_ - 1);
  Forest::Record& record = forest_.First(database);
  if (std::exchange(record_, &record) != &record) tree_ = rank_ = 0;

  Head& head = Head::Of(*record.item);
  if (rank_ >= head.summary().size) {
    ++tree_;
    rank_ = 0;
  }
  if (tree_ < head.roots.size() && head.roots[tree_] != kNoNode) {
    rank_ += MovePath(head.roots[tree_], rank_);
    record.roots = head.roots;
    return true;
  }
  forest_.Rotate(database);
  --collections_left_;
  record_ = nullptr;
  if (ShouldMove(head.record)) forest_.Relocate(record);
  return true;
}

size_t Defragmenter::MovePath(NodeId& link, size_t rank) {
  const Nodes nodes = pool_.nodes();
  if (nodes.Fetch(link).kind == Node::Kind::kLeaf) {
    MoveLeaf(link);
    return nodes[link].count - rank;
  }
  if (ShouldMove(link)) Move(link);
  Node& branch = nodes[link];
  const auto [child, within] = Tree::Descend(branch, rank);
  return MovePath(branch.branch.children[child], within);
}

// A leaf's links to its chains are not aligned, so they are turned only in a copy of it.
void Defragmenter::MoveLeaf(NodeId& link) {
  const Nodes nodes = pool_.nodes();
  bool must_copy = ShouldMove(link);
  ForEachLinked(nodes[link], [&](NodeId chain) {
    must_copy |= ShouldMove(chain);
    for (NodeId* next = &nodes[chain].link.next; *next != kNoNode; next = &nodes[*next].link.next) {
      if (ShouldMove(*next)) Move(*next);
    }
  });
  if (!must_copy || pool_.free_count() == 0) return;

  const NodeId old = link;
  const NodeId copy = CopyOf(old);
  Node& leaf = nodes[copy];
  boost::container::static_vector<NodeId, Node::kRoom / Run::kChainedSize> moved;
  Run(leaf, nodes).ForEachChain(0, leaf.used, [&](NodeId chain, size_t offset) {
    if (!ShouldMove(chain)) return;
    const NodeId first = CopyOf(chain);
    std::memcpy(&leaf.elements[offset], &first, sizeof first);
    moved.push_back(chain);
  });
  PublishLink(link, copy);
  pool_.Retire(old);
  for (const NodeId chain : moved) pool_.Retire(chain);
}

NodeId Defragmenter::CopyOf(NodeId id) {
  const NodeId copy = pool_.Take();
  pool_.nodes()[copy] = pool_.nodes()[id];
  return copy;
}

void Defragmenter::Move(NodeId& link) {
  const NodeId old = link;
  PublishLink(link, CopyOf(old));
  pool_.Retire(old);
}

}  // namespace lull::store
