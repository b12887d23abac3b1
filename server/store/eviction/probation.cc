#include "server/store/eviction/probation.h"

#include <algorithm>
#include <utility>

#include "server/store/stats/miss_sampler.h"

namespace lull::store {
namespace {

constexpr double kLeastShare = 0.05;
constexpr double kMostShare = 0.95;
constexpr double kShareForEarlyWrites = 0.5;

uint32_t HighHalf(uint64_t hash) { return hash >> 32; }

}  // namespace

void Probation::NoteReturn(const Ghost::Departure& departure, double weight) {
  const double step = departure.closeness * (departure.queue == Queue::kSmall ? weight : -weight);
  share_ = std::clamp(share_ + step, kLeastShare, kMostShare);
}

bool Probation::NoteMiss(uint64_t hash) {
  return std::exchange(MissSlotOf(hash), HighHalf(hash)) != HighHalf(hash);
}

void Probation::NoteNewKey(uint64_t hash, size_t item_size) {
  if (!MissSampler::Samples(hash)) return;
  new_keys_.push_back({hash, item_size});
  new_bytes_ += item_size;
}

bool Probation::review_due() const {
  return new_keys_.size() == new_keys_.capacity() || PartOfMemory(new_bytes_) >= 1.0 / 128;
}

void Probation::Review() {
  size_t early_bytes = 0;
  for (const auto& [hash, size] : new_keys_) {
    uint32_t& missed = MissSlotOf(hash);
    if (missed == HighHalf(hash)) {
      missed = 0;
    } else {
      early_bytes += size;
    }
  }
  // A few are to be expected anyway, since misses get lost.
  if (early_bytes > new_bytes_ / 4 && share_ < kShareForEarlyWrites) {
    share_ = std::min(share_ + PartOfMemory(early_bytes), kShareForEarlyWrites);
  }
  new_keys_.clear();
  new_bytes_ = 0;
}

double Probation::PartOfMemory(size_t sampled_bytes) const {
  return static_cast<double>(sampled_bytes * MissSampler::kOneIn) / memory_limit_;
}

}  // namespace lull::store
