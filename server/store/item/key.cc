#include "server/store/item/key.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace lull::store {

uint64_t KeyHasher::Hash(Database database, std::string_view bytes) const {
  // Far-apart seeds: on short inputs, XXH3 lets a small change of seed cancel a change of key.
  constexpr uint64_t kSeedStep = 0x9e3779b97f4a7c15;
  const char* const data = bytes.empty() ? "" : bytes.data();
  return XXH3_64bits_withSeed(data, bytes.size(), seed_ + database * kSeedStep);
}

}  // namespace lull::store
