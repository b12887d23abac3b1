#include "server/store/store.h"

#include <algorithm>
#include <bit>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

#include "server/store/stats/hot_keys.h"

namespace lull::store {
namespace {

uint64_t RandomSeed() {
  std::random_device source;
  return std::uniform_int_distribution<uint64_t>()(source);
}

// More than a group can store, and than the largest request can name.
size_t MaxGroupKeys(const StoreOptions& options) {
  return std::min(options.memory_limit / 128, size_t{1} << 24);
}

// Eight bytes each, so under 1% of all but the smallest memories, and at most 256 KiB.
size_t MaxArrivals(const StoreOptions& options) {
  return std::bit_floor(std::clamp(options.memory_limit / 1024, size_t{1} << 13, size_t{1} << 15));
}

}  // namespace

Store::Store(const StoreOptions& options)
    : options_(options),
      published_(options.hash_seed.value_or(RandomSeed()), options.clock(), MaxGroupKeys(options),
                 MaxArrivals(options)) {
  if (const size_t least = 256 * options.page_size; options.memory_limit < least) {
    throw std::invalid_argument("memory must be at least " + std::to_string(least) + " bytes");
  }
  if (options.max_value_size > options.memory_limit / 2) {
    throw std::invalid_argument("max-value-size must be at most half of memory");
  }
}

Stats Store::stats() const {
  const std::lock_guard lock(mutex_);
  Stats stats = reported_;
  for (const ReaderState& reader : readers_) {
    stats.hits += reader.hits.load(std::memory_order_relaxed);
    stats.misses += reader.misses.load(std::memory_order_relaxed);
    stats.compression.decompressions += reader.decompressor.count();
    stats.compression.decompression_time += reader.decompressor.time();
  }
  return stats;
}

HotKeys Store::hot_keys() const {
  // The writer takes the lock too, so it is held only to list the readers, which never move.
  std::vector<const ReadSampler*> samplers;
  {
    const std::lock_guard lock(mutex_);
    samplers.reserve(readers_.size());
    for (const ReaderState& reader : readers_) samplers.push_back(&reader.sampler);
  }
  HotKeys keys;
  for (const ReadSampler* sampler : samplers) keys.Add(sampler->Collect(now()));
  return keys;
}

ReaderState& Store::AddReader() {
  const std::lock_guard lock(mutex_);
  return readers_.emplace_back(published_.dictionaries);
}

}  // namespace lull::store
