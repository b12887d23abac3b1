#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <string_view>

#include "server/store/collections/defragmenter.h"
#include "server/store/collections/forest.h"
#include "server/store/collections/node_pool.h"
#include "server/store/eviction/evictable.h"
#include "server/store/eviction/expiry_calendar.h"
#include "server/store/eviction/work.h"
#include "server/store/index/published.h"
#include "server/store/item/change.h"
#include "server/store/item/clock.h"
#include "server/store/item/item.h"
#include "server/store/item/key.h"
#include "server/store/memory/dictionaries.h"
#include "server/store/memory/log.h"
#include "server/store/memory/memory.h"
#include "server/store/stats/stats.h"

namespace lull::store {

// The items, and the few steps that keep the index and the log in agreement about them: an item is
// in the index exactly if it is neither dead nor flushed. For the writer alone.
class Contents {
 public:
  Contents(Published& published, Memory& memory, store::Evict evict)
      : published_(published), memory_(memory), evict_(evict), log_(memory), nodes_(memory) {}
  ~Contents();

  Memory& memory() { return memory_; }
  Log& log() { return log_; }
  const Log& log() const { return log_; }
  NodePool& nodes() { return nodes_; }
  Dictionaries& dictionaries() { return dictionaries_; }
  Forest& forest() { return forest_; }
  ChangeCounts& counts() { return counts_; }
  Index& index(Database database) { return published_.indexes[database]; }
  const Groups& groups() const { return published_.groups; }
  Key KeyOf(const Item& item) const { return published_.hasher(item.database(), item.key()); }

  // Null for none.
  void set_listener(ChangeListener* listener) { listener_ = listener; }
  void Announce(Database database, Change change, std::string_view key_or_prefix) const {
    if (listener_ != nullptr) listener_->OnChange(database, change, key_or_prefix);
  }

  // The items that have a value.
  size_t size(Database database) const { return items_[database]; }
  bool empty() const { return entries_ == 0; }
  // Those that may be evicted, with placeholders.
  size_t evictable_entries() const { return entries_ - kept_.entries; }
  size_t IndexBytes() const;
  // That of the largest index that is being written to.
  size_t InsertCost() const { return published_.indexes[largest_].InsertCost(memory_); }
  // Its dictionaries and working memory.
  size_t CompressionBytes() const { return dictionaries_.bytes() + memory_.charged_bytes(); }

  // Of all the values so far that have replaced compressed ones.
  uint64_t bytes_written_over_compressed() const { return bytes_written_over_compressed_; }

  // Of the items and the nodes of their collections.
  size_t live_bytes() const { return log_.live_bytes() + forest_.live_bytes(); }
  static size_t NodeBytesOf(const Item& item) {
    return item.heads_tree() ? NodePool::BytesOf(Head::Of(item.payload()).summary().node_count) : 0;
  }
  static size_t NodeBytesOf(const Draft& draft) {
    return draft.heads_tree ? NodePool::BytesOf(Head::Of(draft.head).summary().node_count) : 0;
  }

  // Whether it is of a kind to compress.
  static bool MayCompress(const Item& item) {
    const size_t size = item.value().size();
    return item.plain() && size >= kShortestCompressed && size <= kLongestCompressed;
  }

  // Whether it may not be evicted.
  bool IsKept(const Item& item) const {
    if (evict_ == store::Evict::kAll) return false;
    return item.heads_tree() ? !MayEvict(evict_, {.expires_at = item.expires_at()})
                             : log_.SegmentOf(item).kept();
  }
  bool has_kept_items() const { return kept_.entries > 0; }
  bool has_kept_items_that_expire() const { return kept_.expiring > 0; }
  // All that eviction cannot free: the kept items, with their share of the margins and the index,
  // and the memory of compression.
  size_t UnevictableBytes() const;
  // The rest of the memory.
  size_t EvictableRoom() const {
    return memory_.limit() - std::min(UnevictableBytes(), memory_.limit());
  }

  // Never less than the bytes of the items that have expired and are still here.
  size_t MostExpiredBytes(Time now) const;
  // Fills in the counts of changes and items, and the memory that is not eviction's own.
  void Describe(Stats& stats) const;

  // All the upkeep that has been done. The steps below count their own.
  Work work() const { return work_; }
  void NoteWork(Work work) { work_ += work; }

  // These two take no more memory than the log's AppendCost() and the index's LeastInsertCost(),
  // and what is to spare.
  void Insert(const Key& key, const Draft& draft, Version version, Queue queue, unsigned heat);
  // The new item inherits the frequency of `old`.
  void Replace(const Key& key, const Draft& draft, Version version, Queue queue, Item& old);
  // For an item that shares its segment.
  void Move(const Key& key, Item& item, Lane lane);
  // Stores a string's value in another form, compressed or not, which no client can tell. It takes
  // no more memory than the log's AppendCost().
  Item& Recode(const Key& key, Item& item, const Draft& draft, Lane lane);
  void Remove(const Key& key, Item& item);
  void Evict(const Key& key, Item& item);
  // For an item that CanSetExpiry().
  void SetExpiry(Item& item, Time expires_at);

  // Empties a database at once. All of its items have versions up to `newest`.
  void Flush(Database database, Version newest);
  // Does one short slice of freeing what was flushed, or the nodes of a collection that has left.
  // False if there is none to do.
  bool ContinueFlush();
  // Does one short slice of what removals have left undone. False if there is none to do.
  bool ShrinkDirectories();
  // As Defragmenter::Step(). It does nothing while an edit holds on to nodes.
  bool Defragment(size_t tolerance);
  void set_nodes_may_move(bool may) { nodes_may_move_ = may; }

  // These two are for an item that is not marked dead.
  bool HasEnded(const Item& item, Time now) const {
    return WasFlushed(item) || item.expires_at() <= now;
  }
  // If it HasEnded(), finishes it off and returns true.
  bool Reap(Item& item, Time now);

 private:
  // Of the items in the kept queue.
  struct KeptTally {
    size_t entries = 0;
    size_t expiring = 0;
    size_t bytes = 0;

    void Add(const KeptTally& other, int sign);
  };

  bool WasFlushed(const Item& item) const {
    return item.version() <= flushed_through_[item.database()];
  }
  Index::Resources resources() { return {memory_, published_.hasher}; }
  Item& Create(Queue queue, const Key& key, const Draft& draft, Version version);
  void Count(const Item& item, int change);
  void Supersede(const Key& key, Item& old, Item& successor);

  Published& published_;
  Memory& memory_;
  const store::Evict evict_;
  Log log_;
  Dictionaries dictionaries_{published_.dictionaries, memory_};
  NodePool nodes_;
  Forest forest_{nodes_};
  Defragmenter defragmenter_{nodes_, forest_};
  bool nodes_may_move_ = true;
  ExpiryCalendar calendar_;
  std::deque<Directory::Remains> flushed_indexes_;
  size_t flushed_index_bytes_ = 0;
  Database largest_ = kFirstDatabase;
  uint16_t may_shrink_ = 0;  // a bit for each database

  ChangeListener* listener_ = nullptr;
  ChangeCounts counts_;
  Work work_ = 0;
  uint64_t bytes_written_over_compressed_ = 0;
  size_t entries_ = 0;
  std::array<size_t, kDatabases> entries_by_database_{};
  std::array<size_t, kDatabases> items_{};
  std::array<size_t, kDatabases> expiring_{};
  KeptTally kept_;
  std::array<KeptTally, kDatabases> kept_by_database_{};
  std::array<Version, kDatabases> flushed_through_{};
};

}  // namespace lull::store
