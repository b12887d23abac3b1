#include "server/store/compression/hot_set.h"

#include <algorithm>
#include <cmath>

#include "common/units.h"

namespace lull::store {
namespace {

// A size in a byte, most exactly where it is small.
uint8_t WeightOf(size_t size) {
  return static_cast<uint8_t>(std::clamp(std::lround(std::sqrt(size / 2)), 1L, 255L));
}

size_t SizeOf(uint8_t weight) { return size_t{2} * weight * weight; }

}  // namespace

size_t HotSet::BytesFor(size_t memory_limit) {
  return RoundUp(std::min(memory_limit / 128, 8 * kMiB), PageSize());
}

HotSet::HotSet(size_t memory_limit)
    : memory_(BytesFor(memory_limit)),
      buckets_(reinterpret_cast<Bucket*>(memory_.region().data()),
               memory_.region().size() / sizeof(Bucket)) {}

HotSet::Standing HotSet::NoteHit(KeyId key) {
  if (Slot* const slot = Find(key)) {
    if (slot->count < kMaxCount) ++slot->count;
    if (slot->weight != 0) return Standing::kHeld;
    return Deserves(*slot, 0) ? Standing::kDeserving : Standing::kCold;
  }
  // It takes the place of a key that has been seen at most once, or else wears one down.
  Slot* coldest = nullptr;
  ++next_replaced_;
  for (size_t i = 0; i < kSlotsPerBucket; ++i) {
    Slot& slot = BucketOf(key)[(next_replaced_ + i) % kSlotsPerBucket];
    if (slot.weight == 0 && (coldest == nullptr || slot.count < coldest->count)) coldest = &slot;
  }
  if (coldest == nullptr) return Standing::kCold;
  if (coldest->count > 1) {
    --coldest->count;
    return Standing::kCold;
  }
  *coldest = {key.high, key.low, static_cast<uint8_t>(key.database % kDatabases), 1, 0};
  return Deserves(*coldest, 0) ? Standing::kDeserving : Standing::kCold;
}

bool HotSet::Hold(KeyId key, size_t value_size) {
  Slot* const slot = Find(key);
  if (slot == nullptr || (slot->weight == 0 && !Deserves(*slot, value_size))) return false;
  SetWeight(*slot, WeightOf(value_size));
  return true;
}

bool HotSet::Reweigh(KeyId key, size_t value_size) {
  Slot* const slot = Find(key);
  if (slot == nullptr || slot->weight == 0) return false;
  SetWeight(*slot, WeightOf(value_size));
  return true;
}

void HotSet::Forget(KeyId key) {
  if (Slot* const slot = Find(key)) {
    SetWeight(*slot, 0);
    slot->count = 0;
  }
}

HotSet::Released HotSet::Age() {
  Released released;
  Bucket& bucket = buckets_[hand_];
  const bool releases = !is_generous_ || std::ranges::count(bucket, 0, &Slot::weight) == 0;
  for (Slot& slot : bucket) {
    if (releases && slot.weight != 0 && slot.count < bar_) {
      SetWeight(slot, 0);
      released.push_back(slot.key());
    }
    slot.count /= 2;
  }
  hand_ = (hand_ + 1) % buckets_.size();
  // A change of the bar takes effect only as the hand goes on.
  if (hand_ % (buckets_.size() / 4) == 0) {
    if (held_bytes_ > budget_ - budget_ / 16) bar_ = std::min(bar_ + 1, kMaxCount / 2);
    if (held_bytes_ < budget_ - budget_ / 4) bar_ = std::max(bar_ - 1, 1U);
  }
  return released;
}

HotSet::Slot* HotSet::Find(KeyId key) const {
  for (Slot& slot : BucketOf(key)) {
    if (slot.key() == key && !slot.empty()) return &slot;
  }
  return nullptr;
}

bool HotSet::Deserves(const Slot& slot, size_t value_size) const {
  const size_t allowed = slot.count == kMaxCount ? budget_ + budget_ / 8 : budget_;
  return (is_generous_ || slot.count >= 2 * bar_) && held_bytes_ + value_size < allowed;
}

void HotSet::SetWeight(Slot& slot, uint8_t weight) {
  held_bytes_ += SizeOf(weight) - SizeOf(slot.weight);
  slot.weight = weight;
}

}  // namespace lull::store
