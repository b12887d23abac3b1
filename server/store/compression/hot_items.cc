#include "server/store/compression/hot_items.h"

#include <algorithm>
#include <utility>

#include "server/store/codec/compressor.h"

namespace lull::store {
namespace {

// These keep a slice to about a tenth of a millisecond.
constexpr size_t kPromotedBytesPerSlice = size_t{32} * 1024;
constexpr size_t kBytesForALookup = 256;
constexpr size_t kAgingsPerSlice = 64;

}  // namespace

Time HotItems::Step(Time now, const std::vector<HitSampler*>& samplers) {
  const bool idle = deserving_.empty() && samples_to_age_for_ < HotSet::kSamplesPerAging;
  if (idle && now < next_round_ && !set_.overdrawn()) return next_round_;
  const size_t budget = Budget();
  const size_t taken = contents_.live_bytes() + contents_.IndexBytes();
  set_.set_budget(budget,
                  set_.held_bytes() < budget && taken < contents_.memory().limit() / 16 * 11);

  if (!deserving_.empty()) {
    const size_t stop = set_.held_bytes() + kPromotedBytesPerSlice;
    for (size_t work = 0; !deserving_.empty() && set_.held_bytes() + work < stop;) {
      Promote(deserving_.back(), now);
      deserving_.pop_back();
      work += kBytesForALookup;
    }
  } else if (!idle || set_.overdrawn()) {
    Age();
  } else if (next_sampler_ < samplers.size()) {
    Learn(*samplers[next_sampler_++]);
  } else {
    next_sampler_ = 0;
    pause_ =
        std::exchange(saw_reads_, false) ? kShortestPause : std::min(2 * pause_, kLongestPause);
    next_round_ = now + pause_;
  }
  return now;
}

size_t HotItems::Budget() const {
  const Memory& memory = contents_.memory();
  const auto left_of = [this](size_t room, size_t taken) {
    return room - std::min(room, taken - std::min(taken, set_.held_bytes()));
  };
  const size_t budget =
      std::max(memory.limit() / 8,
               left_of(memory.limit() / 4 * 3, contents_.live_bytes() + contents_.IndexBytes()));
  if (!contents_.has_kept_items()) return budget;
  // Reads must not be the reason that a write is refused.
  const size_t ceiling = BytesUnder(Ceiling::kNewData, memory);
  return std::min(budget, left_of(ceiling - ceiling / 8, contents_.UnevictableBytes()));
}

void HotItems::Learn(HitSampler& sampler) {
  boost::container::static_vector<HitSampler::Hit, HitSampler::kCapacity> hits;
  sampler.Drain([&](const HitSampler::Hit& hit) {
    set_.Prefetch(hit.key);
    hits.push_back(hit);
  });
  for (const auto& [key, compressed] : hits) {
    const HotSet::Standing standing = set_.NoteHit(key);
    const bool due = standing == HotSet::Standing::kDeserving ||
                     (standing == HotSet::Standing::kHeld && compressed);
    if (due && deserving_.size() < deserving_.capacity()) deserving_.push_back(key);
  }
  samples_to_age_for_ += hits.size();
  saw_reads_ |= !hits.empty();
}

// If there is no room to decompress it, its next sample brings it here again.
void HotItems::Promote(KeyId key, Time now) {
  Item* const item = recoder_.Find(key);
  if (item == nullptr) return set_.Forget(key);
  if (item->compressed()) {
    const size_t size = Compressed(item->value()).original_size();
    if (recoder_.MayDecompress(now) && set_.Hold(key, size)) recoder_.Decompress(*item, now);
    return;
  }
  // One that would not be compressed anyway is held at no cost, so that it does not come again.
  const bool costs = Contents::MayCompress(*item) && Compressor::MayShrink(item->value());
  set_.Hold(key, costs ? item->value().size() : 0);
}

void HotItems::Age() {
  for (size_t i = 0; i < kAgingsPerSlice; ++i) {
    if (samples_to_age_for_ < HotSet::kSamplesPerAging && !set_.overdrawn()) return;
    samples_to_age_for_ -= std::min(samples_to_age_for_, HotSet::kSamplesPerAging);
    for (const KeyId key : set_.Age()) {
      const Item* const item = recoder_.Find(key);
      if (item != nullptr && Contents::MayCompress(*item)) contents_.log().MarkPending(*item);
    }
  }
}

}  // namespace lull::store
