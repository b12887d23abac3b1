#pragma once

#include <boost/container/static_vector.hpp>
#include <chrono>
#include <cstddef>
#include <vector>

#include "server/store/compression/hot_set.h"
#include "server/store/compression/recoder.h"
#include "server/store/eviction/ceiling.h"
#include "server/store/eviction/contents.h"
#include "server/store/item/clock.h"
#include "server/store/stats/hit_sampler.h"

namespace lull::store {

// Keeps the most read values uncompressed: it follows the readers' samples, decompresses what has
// become hot, and marks what has cooled as pending. For the writer alone.
//
// They may take an eighth of the memory, or all that other items leave of three quarters of it.
class HotItems {
 public:
  HotItems(Contents& contents, Recoder& recoder)
      : contents_(contents), recoder_(recoder), set_(contents.memory().limit()) {}

  size_t bytes() const { return set_.held_bytes(); }
  // Whether to leave this value uncompressed.
  bool Spares(const Key& key, size_t value_size) {
    return set_.Reweigh(KeyId::Of(key), value_size);
  }

  // Does one short slice. Returns when to call again.
  Time Step(Time now, const std::vector<HitSampler*>& samplers);

 private:
  // Readers cannot wake the writer, so it looks: less and less often while nothing is read.
  static constexpr std::chrono::milliseconds kShortestPause{10};
  static constexpr std::chrono::milliseconds kLongestPause{1000};

  size_t Budget() const;
  void Learn(HitSampler& sampler);
  void Promote(KeyId key, Time now);
  void Age();

  Contents& contents_;
  Recoder& recoder_;
  HotSet set_;

  boost::container::static_vector<KeyId, 256> deserving_;
  size_t samples_to_age_for_ = 0;
  size_t next_sampler_ = 0;
  bool saw_reads_ = false;  // in this round of the samplers
  std::chrono::milliseconds pause_ = kShortestPause;
  Time next_round_{};
};

}  // namespace lull::store
