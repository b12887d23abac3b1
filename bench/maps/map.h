#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "bench/workload.h"
#include "server/store/item/key.h"

namespace lull::bench {

using Keys = std::span<const Key>;
using Found = std::span<std::optional<Value>>;

// A concurrent hash map. It starts empty, and is told how many keys are to come only so that a
// cache can set its memory limit. A thread uses it through a Session, and one thread at a time
// writes. Get() copies out up to kGroup values. Settle() finishes any growth that was put off; its
// caller has no Session.
template <class M>
concept Map = std::constructible_from<M, uint64_t> &&
              requires(M map, typename M::Session session, Keys keys, Found found) {
                session.Get(keys, found);
                session.Set(Key(), Value());
                map.Settle();
              };

inline constexpr uint64_t kHashSeed = 1;

// The store's own hash function, for every map.
struct KeyHash {
  size_t operator()(const Key& key) const {
    return store::KeyHasher(kHashSeed)(0, key.bytes()).hash;
  }
};

}  // namespace lull::bench
