#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "server/store/codec/dictionary.h"
#include "server/store/index/arrivals.h"
#include "server/store/index/change_stamps.h"
#include "server/store/index/groups.h"
#include "server/store/index/index.h"
#include "server/store/item/key.h"
#include "server/store/item/version_clock.h"

namespace lull::store {

// All that readers look at. Only the writer changes it.
struct Published {
  Published(uint64_t hash_seed, Time now, size_t max_group_keys, size_t max_arrivals)
      : hasher(hash_seed), versions(now), groups(max_group_keys), arrivals(max_arrivals) {}

  const KeyHasher hasher;
  VersionClock versions;  // constant once reading has begun
  std::array<Index, kDatabases> indexes;
  DictionaryTable dictionaries{};
  Groups groups;
  Arrivals arrivals;
  // Deletes, for Writer::ChangedSince().
  ChangeStamps removals;
};

}  // namespace lull::store
