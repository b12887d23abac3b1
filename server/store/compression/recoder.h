#pragma once

#include <cstddef>
#include <cstdint>

#include "server/store/codec/decompressor.h"
#include "server/store/compression/batch.h"
#include "server/store/eviction/contents.h"
#include "server/store/eviction/upkeep.h"
#include "server/store/item/clock.h"
#include "server/store/stats/hit_sampler.h"

namespace lull::store {

// Replaces items by their compressed or uncompressed equals. It takes only memory that is free, so
// it neither evicts nor waits. For the writer alone, outside any atomic group.
class Recoder {
 public:
  Recoder(Contents& contents, Upkeep& upkeep, Decompressor& decompressor)
      : contents_(contents), upkeep_(upkeep), decompressor_(decompressor) {}

  uint64_t compressions() const { return compressions_; }
  // Upkeep has to make up for what decompressing takes, and should not have to begin evicting.
  bool MayDecompress(Time now) const;

  // Null if there is none.
  Item* Find(KeyId key) const;
  // Null if its key no longer has that value.
  Item* Find(const Batch::Origin& origin) const;

  // `value` is the item's own. False if there is no room yet.
  bool Compress(Item& item, Compressed value, Time now);
  // The successor, or null if there is no room or the value has ended.
  Item* Decompress(Item& item, Time now);

 private:
  bool HasRoom(Lane lane, size_t item_size) const;

  Contents& contents_;
  Upkeep& upkeep_;
  Decompressor& decompressor_;
  uint64_t compressions_ = 0;
};

}  // namespace lull::store
