#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <mutex>
#include <optional>
#include <string_view>

#include "common/mapping.h"
#include "server/rcu/reader_thread.h"
#include "server/store/eviction/evictable.h"
#include "server/store/index/published.h"
#include "server/store/item/clock.h"
#include "server/store/item/key.h"
#include "server/store/stats/stats.h"
#include "server/store/view.h"

namespace lull::store {

class HotKeys;
class Writer;

struct StoreOptions {
  size_t memory_limit = 0;              // at least 256 pages
  size_t max_value_size = 0;            // at most half of the limit
  std::optional<uint64_t> hash_seed{};  // random if not given
  Time (*clock)() = Clock::now;
  size_t page_size = PageSize();  // a multiple of the system's
  Evict evict = Evict::kAll;
  bool compress = false;

  // Of what one atomic write stores.
  size_t max_group_size() const { return memory_limit / 4; }
  // Of the memory that one collection takes.
  size_t max_collection_size() const { return memory_limit / 2; }
};

// What an atomic write is to store, for checking against the limit before any of it is done.
struct GroupSize {
  size_t items = 0;
  size_t key_and_value_bytes = 0;

  // With headers and a share of the index.
  size_t bytes() const { return key_and_value_bytes + items * 56; }
  // One item is held to an item's limits alone.
  bool Fits(const StoreOptions& limits) const {
    return items <= 1 || bytes() <= limits.max_group_size();
  }
};

// The meeting place of one Writer and any number of Readers, all of which it must outlive.
// Thread-safe.
class Store {
 public:
  explicit Store(const StoreOptions& options);

  const StoreOptions& options() const { return options_; }
  Time now() const { return options_.clock(); }

  // `bytes` may be empty, and is at most kMaxKeySize long if the key is to be stored.
  Key MakeKey(Database database, std::string_view bytes) const {
    return published_.hasher(database, bytes);
  }

  // The writer's figures are those of its last Writer::Report().
  Stats stats() const;
  // Of the last ReadSampler::kWindow.
  HotKeys hot_keys() const;

 private:
  friend class CollectionEdit;
  friend class Reader;
  friend class Writer;

  ReaderState& AddReader();

  const StoreOptions options_;
  Published published_;

  mutable std::mutex mutex_;  // no lookup takes it
  std::deque<ReaderState> readers_;
  Stats reported_;
};

// One thread's right to read a Store.
class Reader {
 public:
  explicit Reader(Store& store) : store_(store), state_(store.AddReader()) {}

  // The view, and all that is found through it, is valid while the scope lasts.
  View Open(const rcu::ReadScope& /*scope*/) const {
    return {store_.published_, state_, store_.now(), View::Thread::kWorker};
  }

  // As in View, but without reading the clock.
  void Prefetch(const rcu::ReadScope& /*scope*/, const Key& key, store::Prefetch stage) const {
    const View view(store_.published_, state_, Time(), View::Thread::kWorker);
    stage == store::Prefetch::kBucket ? view.PrefetchBucket(key) : view.PrefetchItem(key);
  }

 private:
  const Store& store_;
  ReaderState& state_;
};

}  // namespace lull::store
