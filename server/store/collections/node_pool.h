#pragma once

#include <array>
#include <boost/intrusive/list.hpp>
#include <cstddef>
#include <cstdint>

#include "server/rcu/grace_periods.h"
#include "server/store/collections/node.h"
#include "server/store/memory/memory.h"

namespace lull::store {

// The nodes of all large collections, in pages that it takes from the Memory. For the writer alone.
//
// A node is live, cooling (retired, and awaiting a grace period) or free. Nodes come from the
// fullest pages, so that the others drain, and a page goes back once none of its nodes is live.
class NodePool {
 public:
  static constexpr size_t kPageSize = 16 * 1024;
  static constexpr size_t kNodesPerPage = kPageSize / Node::kSize - 1;  // after its header

  // What so many nodes take, with their share of the pages' headers.
  static size_t BytesOf(size_t nodes) { return nodes * kPageSize / kNodesPerPage; }

  explicit NodePool(Memory& memory);

  Nodes nodes() const { return nodes_; }
  size_t bytes() const { return pages_ * kPageSize; }
  size_t free_count() const { return free_count_; }  // that Take() can give
  size_t cooling_count() const { return cooling_count_; }
  // How many have ever become free in pages that stayed.
  uint64_t freed_count() const { return freed_count_; }

  // The caller makes sure that the Memory has a table's worth available.
  void AddPage();
  // There must be a free one. Its contents are arbitrary.
  NodeId Take();
  // For a node that no reader has seen.
  void Free(NodeId id);
  // For one that is no longer published.
  void Retire(NodeId id);
  void PrefetchToRetire(NodeId id) const { __builtin_prefetch(&PageOf(id), 1); }

  // Gives back the pages that Free() has emptied.
  void ReleaseEmptyPages();

  // Frees some that have cooled. True if there may be more to free at once.
  bool Reclaim();
  // The same, and asks for a grace period for the rest.
  bool ReclaimAndRequest();

  // Sets one of the emptiest pages apart, if the others have room for its nodes and for those of
  // the pages that are apart already. Nothing more is taken from it. False if there is none.
  bool DrainAnother();
  bool IsDraining(NodeId id) const { return PageOf(id).draining; }
  bool has_draining() const { return !draining_.empty(); }
  // Takes back one that has not emptied.
  void UndrainOne();

 private:
  using Mask = uint32_t;  // a bit for each of a page's nodes
  using Hook = boost::intrusive::list_member_hook<
      boost::intrusive::link_mode<boost::intrusive::auto_unlink>>;

  // It takes the place of the page's first node.
  struct Page {
    Hook room_hook;
    Hook cooling_hook;
    rcu::GracePeriods::Epoch epoch = 0;
    Mask live = 0;
    Mask free = ~Mask{1};
    Mask cooling = 0;  // since `epoch`
    Mask next_to_cool = 0;
    bool draining = false;
  };

  template <Hook Page::*Member>
  using List = boost::intrusive::list<Page, boost::intrusive::member_hook<Page, Hook, Member>,
                                      boost::intrusive::constant_time_size<false>>;

  static Mask BitOf(NodeId id) { return Mask{1} << id % (kNodesPerPage + 1); }
  Page& PageOf(NodeId id) const {
    return reinterpret_cast<Page&>(nodes_[id - id % (kNodesPerPage + 1)]);
  }
  void MarkFree(Page& page, Mask nodes);
  void File(Page& page);
  bool ReleaseIfEmpty(Page& page);

  Memory& memory_;
  const Nodes nodes_;
  Page* current_ = nullptr;                                        // is in no list by room
  std::array<List<&Page::room_hook>, kNodesPerPage + 1> by_room_;  // by their free nodes, from 1
  List<&Page::room_hook> draining_;
  List<&Page::cooling_hook> cooling_;  // oldest first
  size_t pages_ = 0;
  size_t free_count_ = 0;
  size_t cooling_count_ = 0;
  size_t draining_live_count_ = 0;
  uint64_t freed_count_ = 0;
};

}  // namespace lull::store
