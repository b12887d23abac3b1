#pragma once

#include <cstddef>
#include <cstdint>

#include "server/store/collections/forest.h"
#include "server/store/collections/node_pool.h"

namespace lull::store {

// Turns scattered free nodes into whole pages, which anything can use. For the writer alone, and
// not during an edit.
//
// A pass sets the emptiest pages apart, and then goes through every tree in slices. It copies each
// node that lies in one of them, and turns the one link that leads there. Readers see the same
// elements by either. Trees may change between slices: what a pass misses is left for the next.
class Defragmenter {
 public:
  Defragmenter(NodePool& pool, Forest& forest) : pool_(pool), forest_(forest) {}

  // Does a slice, and begins a pass if `tolerance` bytes of nodes are free, of which half were
  // freed since the last. False if there is nothing to do.
  bool Step(size_t tolerance);

 private:
  enum class Phase : uint8_t { kIdle, kChoosing, kMoving, kEnding };

  // Does a leaf's worth. False once it has been everywhere.
  bool MoveSome();
  // Moves the way to one leaf, and its chains. Returns how many elements it has from `rank` on.
  size_t MovePath(NodeId& link, size_t rank);
  void MoveLeaf(NodeId& link);
  bool ShouldMove(NodeId id) const { return pool_.IsDraining(id) && pool_.free_count() > 0; }
  NodeId CopyOf(NodeId id);
  void Move(NodeId& link);

  NodePool& pool_;
  Forest& forest_;
  Phase phase_ = Phase::kIdle;
  uint64_t freed_at_last_pass_ = 0;

  // Where the pass has come to.
  size_t next_database_ = 0;
  size_t collections_left_ = 0;  // in the database before that
  const Forest::Record* record_ = nullptr;
  size_t tree_ = 0;
  size_t rank_ = 0;
};

}  // namespace lull::store
