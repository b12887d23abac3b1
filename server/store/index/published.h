#pragma once

#include <array>
#include <cstdint>

#include "server/store/index/change_stamps.h"
#include "server/store/index/index.h"
#include "server/store/item/key.h"
#include "server/store/item/version_clock.h"

namespace lull::store {

// All that readers look at. Only the writer changes it.
struct Published {
  Published(uint64_t hash_seed, Time now) : hasher(hash_seed), versions(now) {}

  const KeyHasher hasher;
  VersionClock versions;  // constant once reading has begun
  std::array<Index, kDatabases> indexes;
  // Atomic groups of writes. A read of a key that an unfinished group has touched must not count.
  ChangeStamps groups;
  // Deletes. They let a multi-key read tell a key that stayed absent from one that came and went.
  ChangeStamps removals;
};

}  // namespace lull::store
