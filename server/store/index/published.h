#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "server/store/index/change_stamps.h"
#include "server/store/index/groups.h"
#include "server/store/index/index.h"
#include "server/store/item/key.h"
#include "server/store/item/version_clock.h"

namespace lull::store {

// All that readers look at. Only the writer changes it.
struct Published {
  Published(uint64_t hash_seed, Time now, size_t max_group_keys)
      : hasher(hash_seed), versions(now), groups(max_group_keys) {}

  const KeyHasher hasher;
  VersionClock versions;  // constant once reading has begun
  std::array<Index, kDatabases> indexes;
  Groups groups;
  // Deletes. They let a multi-key read tell a key that stayed absent from one that came and went.
  ChangeStamps removals;
};

}  // namespace lull::store
