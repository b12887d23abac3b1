#include "server/store/stats/read_sampler.h"

#include <algorithm>
#include <bit>

namespace lull::store {
namespace {

// A window's worth fits the ring with room to spare, and shows a key that has 1% of the reads.
constexpr std::chrono::milliseconds kReviewInterval{250};
constexpr uint64_t kSamplesPerInterval = 32;
constexpr uint64_t kLongestGap = 1 << 24;

}  // namespace

void ReadSampler::Consider(const Key& key, Time now) {
  if (now >= review_at_ || samples_ - samples_at_review_ >= 2 * kSamplesPerInterval) {
    Review(now);
    next_sampled_ = reads_ - 1 + DrawGap();
  }
  if (reads_ < next_sampled_) return;
  Record(key, now);
  next_sampled_ = reads_ + DrawGap();
}

void ReadSampler::Review(Time now) {
  const uint64_t elapsed_ms = std::max<int64_t>((now - reviewed_at_).count(), 1);
  const uint64_t per_interval = (reads_ - reads_at_review_) * kReviewInterval.count() / elapsed_ms;
  // By steps, so that one short pipeline is not taken for a flood.
  const uint64_t longest = std::min(8 * uint64_t{mean_gap_}, kLongestGap);
  mean_gap_ = std::clamp<uint64_t>(per_interval / kSamplesPerInterval, 1, longest);
  reviewed_at_ = now;
  review_at_ = now + kReviewInterval;
  reads_at_review_ = reads_;
  samples_at_review_ = samples_;
}

// Whoever acquires a new word also sees the odd number before it.
void ReadSampler::Record(const Key& key, Time now) {
  Sample sample{key.hash, now, mean_gap_,
                static_cast<uint16_t>(std::min<size_t>(key.bytes.size(), UINT16_MAX)),
                key.database};
  key.bytes.copy(sample.key.data(), sample.key.size());
  const auto words = std::bit_cast<Words>(sample);

  Slot& slot = ring_[samples_++ % ring_.size()];
  slot.sequence.store(2 * samples_ - 1, std::memory_order_relaxed);
  for (size_t i = 0; i < words.size(); ++i)
    slot.words[i].store(words[i], std::memory_order_release);
  slot.sequence.store(2 * samples_, std::memory_order_release);
}

std::vector<ReadSampler::Sample> ReadSampler::Collect(Time now) const {
  std::vector<Sample> samples;
  for (const Slot& slot : ring_) {
    const uint64_t before = slot.sequence.load(std::memory_order_acquire);
    if (before == 0 || before % 2 == 1) continue;
    Words words;
    for (size_t i = 0; i < words.size(); ++i)
      words[i] = slot.words[i].load(std::memory_order_acquire);
    if (slot.sequence.load(std::memory_order_relaxed) != before) continue;
    const auto sample = std::bit_cast<Sample>(words);
    if (sample.time > now - kWindow) samples.push_back(sample);
  }
  return samples;
}

}  // namespace lull::store
