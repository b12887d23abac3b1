#pragma once

#include <cstddef>
#include <cstdint>

#include "server/store/item/key.h"
#include "server/store/stats/sample_ring.h"

namespace lull::store {

// Enough of a key's hash to find its item in the index, and almost always to tell it from others.
struct KeyId {
  static KeyId Of(const Key& key) {
    return {static_cast<uint32_t>(key.hash >> 32), static_cast<uint16_t>(key.hash), key.database};
  }

  uint64_t partial_hash() const { return uint64_t{high} << 32 | low; }
  bool operator==(const KeyId&) const = default;

  uint32_t high = 0;
  uint16_t low = 0;
  Database database = 0;
};

// A random sample of one thread's hits, which tells compression what is hot. That thread calls
// Note(), and the writer Drain().
class HitSampler {
 public:
  static constexpr size_t kCapacity = 2048;

  struct Hit {
    KeyId key;
    bool compressed;
  };

  // Keeps one in eight.
  void Note(const Key& key, bool compressed) {
    random_ = random_ * 6364136223846793005 + 1;
    if (random_ >> 61 != 0) return;
    ring_.Add((key.hash & ~kMiddleBits) | uint64_t{key.database} << 16 |
              (compressed ? kCompressedBit : 0));
  }

  template <class Visit>
  void Drain(Visit visit) {
    ring_.Drain([&](uint64_t word) {
      const Key key{.bytes = {}, .hash = word, .database = static_cast<Database>(word >> 16)};
      visit(Hit{KeyId::Of(key), (word & kCompressedBit) != 0});
    });
  }

 private:
  static constexpr uint64_t kMiddleBits = 0xffff0000;
  static constexpr uint64_t kCompressedBit = 1 << 24;

  uint64_t random_ = 1;
  SampleRing<kCapacity> ring_;
};

}  // namespace lull::store
