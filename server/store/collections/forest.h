#pragma once

#include <array>
#include <boost/intrusive/list.hpp>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "server/store/collections/head.h"
#include "server/store/collections/node_pool.h"
#include "server/store/item/item.h"
#include "server/store/item/key.h"

namespace lull::store {

// Knows every large collection: which item heads it, and when its turn for eviction comes. One that
// has left counts as gone at once, and its nodes are retired in slices. For the writer alone.
class Forest {
 public:
  using Hook = boost::intrusive::list_member_hook<
      boost::intrusive::link_mode<boost::intrusive::normal_link>>;

  // One collection. It lives in a node, since a flush frees items without a look at them.
  struct Record {
    Hook member_hook{};
    Hook queue_hook{};
    Item* item = nullptr;  // null until it has been adopted
    std::array<NodeId, 2> roots{};
    uint32_t node_count = 0;
    Database database = 0;
    bool evictable = false;
    uint64_t queued_at = 0;  // by Log::clock()
  };

  explicit Forest(NodePool& pool) : pool_(pool) {}

  size_t live_bytes() const { return NodePool::BytesOf(live_nodes_); }
  size_t unevictable_bytes() const;
  size_t evictable_count() const;
  size_t size(Database database) const { return members_[database].size(); }

  // Takes a node for a new collection's Head::record. There must be a free one.
  NodeId MakeRecord();
  // Makes an item the head of its collection, in place of any other.
  void Adopt(Item& item, bool evictable, uint64_t clock);
  // For an item that leaves the index. Its collection goes too, unless another has adopted it.
  void Abandon(const Item& item);
  // For an item that has been copied.
  void NoteMove(const Item& item, Item& copy) const;
  void Flush(Database database);
  // Retires a slice of the nodes of collections that have left. False if there are none.
  bool Clear();

  // The evictable one that has waited longest, or null.
  Record* Oldest();
  void Requeue(Record& record, uint64_t clock);

  // For going round a database's collections: the first, and making it the last.
  Record& First(Database database) { return members_[database].front(); }
  void Rotate(Database database);
  // Copies a record into a free node, and retires its own.
  void Relocate(Record& record);

 private:
  template <Hook Record::*Member>
  using List = boost::intrusive::list<Record, boost::intrusive::member_hook<Record, Hook, Member>>;

  Record& RecordOf(const Item& item) const {
    return reinterpret_cast<Record&>(pool_.nodes()[Head::Of(item).record]);
  }
  void Count(const Record& record, int sign);
  void Unlist(Record& record);

  NodePool& pool_;
  std::array<List<&Record::member_hook>, kDatabases> members_;
  std::array<List<&Record::queue_hook>, kDatabases> queues_;  // oldest first
  List<&Record::member_hook> departed_;
  std::vector<NodeId> to_retire_;  // a few for each level of a tree
  size_t live_nodes_ = 0;
  std::array<size_t, kDatabases> nodes_by_database_{};
  std::array<size_t, kDatabases> unevictable_by_database_{};
};

}  // namespace lull::store
