#pragma once

#include <cstddef>
#include <cstdint>

#include "server/store/stats/sample_ring.h"

namespace lull::store {

// The hashes of some of the keys that one thread has lately missed, for eviction to learn from.
// That thread calls Note(), and the writer Drain().
class MissSampler {
 public:
  static constexpr size_t kOneIn = 8;

  // The choice goes by key, so that the writer knows which writes a sampled miss can have led to.
  static bool Samples(uint64_t hash) { return (hash >> 16) % kOneIn == 0; }

  void Note(uint64_t hash) {
    if (Samples(hash)) ring_.Add(hash);
  }

  template <class Visit>
  void Drain(Visit visit) {
    ring_.Drain(visit);
  }

 private:
  SampleRing<256> ring_;
};

}  // namespace lull::store
