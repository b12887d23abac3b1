#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "server/store/item/key.h"
#include "server/store/stats/read_sampler.h"

namespace lull::store {

struct HotKey {
  std::string key;  // at most ReadSampler::kKeptKeyBytes of it
  size_t key_size = 0;
  Database database = 0;
  uint64_t reads = 0;  // an estimate
  size_t samples = 0;
};

// Adds up the threads' samples by key.
class HotKeys {
 public:
  void Add(std::span<const ReadSampler::Sample> samples);

  // An estimate, for all keys.
  uint64_t reads() const { return reads_; }
  // The most read first. Keys that may have been sampled by mere chance are left out.
  std::vector<HotKey> Top(size_t limit) const;

 private:
  std::unordered_map<uint64_t, HotKey> keys_;  // by hash and database
  uint64_t reads_ = 0;
};

}  // namespace lull::store
