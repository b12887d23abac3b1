#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <random>
#include <vector>

#include "server/store/item/clock.h"
#include "server/store/item/key.h"

namespace lull::store {

// A random sample of one thread's recent reads. That thread calls Note(), which takes no lock and
// writes only here. Any thread may Collect().
//
// The share that is sampled follows the rate of reads, so that a quiet thread's figures are exact
// and a busy one's cost next to nothing.
class ReadSampler {
 public:
  static constexpr std::chrono::seconds kWindow{5};
  static constexpr size_t kKeptKeyBytes = 160;

  struct Sample {
    uint64_t hash = 0;
    Time time;
    uint32_t weight = 0;  // how many reads it stands for
    uint16_t key_size = 0;
    uint16_t database = 0;
    std::array<char, kKeptKeyBytes> key{};
  };

  void Note(const Key& key, Time now) {
    if (++reads_ >= next_sampled_ || now >= review_at_) [[unlikely]] {
      Consider(key, now);
    }
  }

  // The samples from the kWindow before `now`.
  std::vector<Sample> Collect(Time now) const;

 private:
  using Words = std::array<uint64_t, sizeof(Sample) / sizeof(uint64_t)>;

  // A sequence lock: the number is odd while the words change.
  struct Slot {
    std::atomic<uint64_t> sequence = 0;
    std::array<std::atomic<uint64_t>, Words().size()> words{};
  };

  void Consider(const Key& key, Time now);
  void Review(Time now);
  void Record(const Key& key, Time now);
  // Random gaps keep a pattern in the reads from fooling the sample.
  uint64_t DrawGap() { return 1 + random_() % (2 * uint64_t{mean_gap_} - 1); }

  uint64_t reads_ = 0;
  uint64_t next_sampled_ = 1;
  Time review_at_{};

  uint32_t mean_gap_ = 1;
  Time reviewed_at_{};
  uint64_t reads_at_review_ = 0;
  uint64_t samples_ = 0;
  uint64_t samples_at_review_ = 0;
  std::minstd_rand random_;
  std::array<Slot, 1024> ring_;
};

}  // namespace lull::store
