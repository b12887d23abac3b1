#include "server/store/eviction/ghost.h"

#include <algorithm>

namespace lull::store {
namespace {

constexpr unsigned kEraBits = 4;
constexpr unsigned kEraMask = (1U << kEraBits) - 1;
constexpr unsigned kErasRemembered = 8;
// One trace for each 256 bytes of cache. With smaller items the ghost is shorter than the cache.
constexpr size_t kShareOfMemory = 128;

unsigned Fingerprint(uint64_t hash) { return std::max<unsigned>(hash & 0xfff, 1); }

}  // namespace

Ghost::Ghost(Memory& memory)
    : memory_(memory),
      region_(memory.AllocateMapping(memory.limit() / kShareOfMemory)),
      buckets_(reinterpret_cast<Bucket*>(region_.data()), region_.size() / sizeof(Bucket)),
      era_bytes_(memory.limit() / kErasRemembered) {}

Ghost::~Ghost() { memory_.Retire(region_); }

void Ghost::Remember(uint64_t hash, size_t item_size) {
  Bucket& bucket = BucketOf(hash);
  // Closes the first hole, or else pushes out the oldest.
  auto* const hole = std::find(bucket.begin(), bucket.end() - 1, 0);
  std::copy_backward(bucket.begin(), hole, hole + 1);
  bucket.front() = static_cast<Trace>(Fingerprint(hash) << kEraBits | (era() & kEraMask));
  remembered_bytes_ += item_size;
}

bool Ghost::Recall(uint64_t hash) {
  if (remembered_bytes_ == 0) return false;  // leaves the pages untouched until the cache is full
  for (Trace& trace : BucketOf(hash)) {
    if (trace >> kEraBits != Fingerprint(hash)) continue;
    const uint64_t age = (era() - trace) & kEraMask;
    trace = 0;
    return age < kErasRemembered;
  }
  return false;
}

Ghost::Bucket& Ghost::BucketOf(uint64_t hash) const {
  return buckets_[((hash >> 32) * buckets_.size()) >> 32];
}

}  // namespace lull::store
