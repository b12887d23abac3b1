#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "server/store/eviction/contents.h"
#include "server/store/memory/memory.h"
#include "server/store/memory/segment.h"

namespace lull::store {

// S3-FIFO's ghost: remembers an evicted key until about as many others have left its queue as the
// cache has items. It may forget a key or, rarely, mistake one; either costs only hit ratio. For
// the writer alone.
//
// It follows the number of items by linear hashing, and takes no memory before the first eviction.
class Ghost {
 public:
  struct Departure {
    Queue queue;
    // 1 if about an eighth of the cache more for that queue would have kept the key, 1/2 if it
    // would have taken twice that, and so on.
    double closeness;
  };

  explicit Ghost(Contents& contents) : contents_(contents), memory_(contents.memory()) {}
  ~Ghost();
  Ghost(const Ghost&) = delete;
  Ghost& operator=(const Ghost&) = delete;

  size_t bytes() const { return blocks_.size() * memory_.table_size(); }

  void Prefetch(uint64_t hash) const {
    if (bucket_count_ > 0) __builtin_prefetch(&BucketOf(hash));
  }
  // `items` is how many the cache holds. It may wait for a grace period.
  void Remember(uint64_t hash, Queue queue, size_t items);
  std::optional<Departure> Find(uint64_t hash) const;
  void Forget(uint64_t hash);
  // Frees a little, if it is far too large for so many items. True if it did.
  bool Shrink(size_t items);

 private:
  // 11 bits of hash, the queue, and 4 bits of that queue's era. 0 is empty.
  using Trace = uint16_t;
  using Bucket = std::array<Trace, 8>;  // newest first

  // A queue's time. An era passes while it evicts an eighth of the cache's items.
  struct Era {
    unsigned number = 0;
    double elapsed = 0;
  };

  static size_t BucketsFor(size_t items);
  size_t buckets_per_block() const { return memory_.table_size() / sizeof(Bucket); }
  Bucket& BucketAt(size_t number) const;
  Bucket& BucketOf(uint64_t hash) const;
  Trace* TraceOf(uint64_t hash) const;
  // False if there is no room.
  bool AddBucket();

  const Contents& contents_;
  Memory& memory_;
  std::vector<Region> blocks_;
  size_t bucket_count_ = 0;
  std::array<Era, 2> eras_;
};

}  // namespace lull::store
