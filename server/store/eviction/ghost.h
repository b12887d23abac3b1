#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "server/store/memory/memory.h"

namespace lull::store {

// S3-FIFO's ghost queue: remembers the keys that left the small queue unread, until about a cache's
// worth of bytes has followed them. It may forget a key or, rarely, mistake one; either costs only
// hit ratio. For the writer alone.
class Ghost {
 public:
  explicit Ghost(Memory& memory);
  ~Ghost();
  Ghost(const Ghost&) = delete;
  Ghost& operator=(const Ghost&) = delete;

  size_t bytes() const { return region_.size(); }

  void Prefetch(uint64_t hash) const { __builtin_prefetch(&BucketOf(hash)); }
  void Remember(uint64_t hash, size_t item_size);
  // Whether the key was remembered. It no longer is.
  bool Recall(uint64_t hash);

 private:
  // 12 bits of hash and 4 of the era in which it was added. 0 is empty.
  using Trace = uint16_t;
  using Bucket = std::array<Trace, 8>;  // newest first

  Bucket& BucketOf(uint64_t hash) const;
  uint64_t era() const { return remembered_bytes_ / era_bytes_; }

  Memory& memory_;
  const Region region_;
  const std::span<Bucket> buckets_;
  const size_t era_bytes_;
  uint64_t remembered_bytes_ = 0;
};

}  // namespace lull::store
