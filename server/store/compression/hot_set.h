#pragma once

#include <array>
#include <boost/container/static_vector.hpp>
#include <cstddef>
#include <cstdint>
#include <span>

#include "common/mapping.h"
#include "server/store/stats/hit_sampler.h"

namespace lull::store {

// Counts sampled hits by key, and holds the keys whose values are read too often to be compressed.
// Counts are halved as a hand goes round. For the writer alone.
//
// An item's own frequency would not do: it stops at three, and falls only while there is eviction.
class HotSet {
 public:
  static constexpr size_t kSlotsPerBucket = 8;
  // So that a count has about two samples for each slot to grow in.
  static constexpr size_t kSamplesPerAging = 2 * kSlotsPerBucket;

  enum class Standing : uint8_t { kCold, kDeserving, kHeld };
  using Released = boost::container::static_vector<KeyId, kSlotsPerBucket>;

  static size_t BytesFor(size_t memory_limit);

  explicit HotSet(size_t memory_limit);

  // Of the held keys' values.
  size_t held_bytes() const { return held_bytes_; }
  // What those should stay under. With memory to spare, one sample is enough to be held, and a key
  // is released only to free its slot.
  void set_budget(size_t bytes, bool has_memory_to_spare) {
    budget_ = bytes;
    is_generous_ = has_memory_to_spare;
  }
  // By more than the hottest keys may overdraw it, which they do so as not to wait for the hand.
  bool overdrawn() const { return held_bytes_ > budget_ + budget_ / 4; }

  void Prefetch(KeyId key) const { __builtin_prefetch(&BucketOf(key)); }
  Standing NoteHit(KeyId key);
  // False if it is not hot enough for the budget that is left.
  bool Hold(KeyId key, size_t value_size);
  // Whether it is held. If so, its value now has this size.
  bool Reweigh(KeyId key, size_t value_size);
  void Forget(KeyId key);
  // Moves the hand past one bucket.
  Released Age();

 private:
  static constexpr unsigned kMaxCount = 15;

  struct Slot {
    uint32_t high;
    uint16_t low;
    uint8_t database : 4;
    uint8_t count : 4;
    uint8_t weight;  // 0 unless it is held

    KeyId key() const { return {high, low, database}; }
    bool empty() const { return count == 0 && weight == 0; }
  };
  using Bucket = std::array<Slot, kSlotsPerBucket>;
  static_assert(sizeof(Bucket) == 64);

  Bucket& BucketOf(KeyId key) const { return buckets_[key.high * buckets_.size() >> 32]; }
  Slot* Find(KeyId key) const;
  bool Deserves(const Slot& slot, size_t value_size) const;
  void SetWeight(Slot& slot, uint8_t weight);

  const Mapping memory_;
  const std::span<Bucket> buckets_;
  size_t budget_ = 0;
  bool is_generous_ = false;
  size_t held_bytes_ = 0;
  size_t hand_ = 0;
  size_t next_replaced_ = 0;
  unsigned bar_ = 1;  // the count that a held key needs to stay, and half of what it takes to enter
};

}  // namespace lull::store
