#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>

#include "common/units.h"
#include "server/store/codec/compressed.h"
#include "server/store/codec/dictionary.h"
#include "server/store/memory/segment.h"

namespace lull::store {

// How large the parts of compression are, so that a small cache spends little on them.
struct CompressionSizes {
  explicit CompressionSizes(size_t memory_limit)
      : value(std::clamp(memory_limit / 128, 16 * kKiB, kLongestCompressed)),
        batch(std::clamp(memory_limit / 128, Segment::kRunSize + value, kMiB)),
        dictionary(std::clamp(std::bit_floor(memory_limit / 384), 16 * kKiB, Dictionary::kMaxSize)),
        samples(std::clamp(memory_limit / 48, 128 * kKiB, 2 * kMiB)),
        dictionaries_in_use(std::clamp<size_t>(memory_limit / (3 * kMiB), 1, 8)) {}

  size_t value;  // the longest that is compressed
  size_t batch;  // has room for the values of any run
  size_t dictionary;
  size_t samples;              // to train one dictionary on
  size_t dictionaries_in_use;  // to compress with, at one time
};

}  // namespace lull::store
