#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "server/store/item/clock.h"
#include "server/store/item/key.h"

namespace lull::store {

// Tells how much can have expired, without a look at any item. For the writer alone.
//
// It counts bytes by the slot of time in which they expire. The slots come round every few minutes,
// so an answer may include items from a later round, but leaves none out.
class ExpiryCalendar {
 public:
  void Add(Database database, Time expiry, int64_t bytes);
  void Clear(Database database) { wheels_[database].reset(); }
  // Both ends are included.
  size_t MostBytesBetween(Time first, Time last) const;

 private:
  static constexpr size_t kSlots = 4096;

  std::array<std::unique_ptr<std::array<size_t, kSlots>>, kDatabases> wheels_;
};

}  // namespace lull::store
