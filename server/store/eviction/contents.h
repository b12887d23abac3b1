#pragma once

#include <array>
#include <cstddef>
#include <functional>

#include "server/store/eviction/ghost.h"
#include "server/store/index/published.h"
#include "server/store/item/clock.h"
#include "server/store/item/item.h"
#include "server/store/item/key.h"
#include "server/store/memory/log.h"
#include "server/store/memory/memory.h"
#include "server/store/stats/stats.h"

namespace lull::store {

// The items, and the few steps that keep the index and the log in agreement about them: an item is
// in the index exactly if it is neither dead nor flushed. For the writer alone.
class Contents {
 public:
  Contents(Published& published, size_t memory_limit, std::function<void()> on_reclaimable);
  ~Contents();

  Memory& memory() { return memory_; }
  Log& log() { return log_; }
  Ghost& ghost() { return ghost_; }
  ChangeCounts& counts() { return counts_; }
  Index& index(Database database) { return published_.indexes[database]; }
  Key KeyOf(const Item& item) const { return published_.hasher(item.database(), item.key()); }

  // Live items with all their overhead.
  size_t LiveBytes() const { return log_.live_bytes() + IndexBytes() + ghost_.bytes(); }
  // The most memory that Put() can take.
  size_t PutCost(Database database, size_t item_size) const;
  // Fills in all but the read counts.
  void Describe(Stats& stats) const;

  // Stores an item in place of `old`, whose standing it inherits, or as a new one.
  void Put(const Key& key, const Draft& draft, Version version, Item* old);
  // Stores an item that is absent, with the standing that it once had.
  void Restore(const Key& key, const Draft& draft, unsigned heat);
  // Copies an item to the young end of a queue.
  Item& Move(const Key& key, Item& item, Queue queue);
  void Remove(const Key& key, Item& item);
  // For an item that CanSetExpiry().
  void SetExpiry(Item& item, Time expires_at);

  // Empties an index at once. Its items, all with versions up to `newest`, are left for the sweep.
  void Flush(Database database, Version newest, Time now);
  // If a live item has expired or was flushed, finishes it off and returns true.
  bool Reap(Item& item, Time now);

 private:
  size_t IndexBytes() const;
  Index::Resources resources() { return {memory_, published_.hasher}; }
  Item& Create(Queue queue, const Key& key, const Draft& draft, Version version);
  void CountExpiring(const Item& item, int change);
  void Supersede(const Key& key, Item& old, Item& successor);

  Published& published_;
  Memory memory_;
  Log log_;
  Ghost ghost_;
  ChangeCounts counts_;
  std::array<Version, kDatabases> flushed_through_{};
  std::array<size_t, kDatabases> expiring_{};
};

}  // namespace lull::store
