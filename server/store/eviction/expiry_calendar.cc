#include "server/store/eviction/expiry_calendar.h"

#include <algorithm>
#include <chrono>

namespace lull::store {
namespace {

uint64_t SlotOf(Time time) { return time.time_since_epoch() / std::chrono::milliseconds(64); }

}  // namespace

void ExpiryCalendar::Add(Database database, Time expiry, int64_t bytes) {
  auto& wheel = wheels_[database];
  if (!wheel) wheel = std::make_unique<std::array<size_t, kSlots>>();
  (*wheel)[SlotOf(expiry) % kSlots] += bytes;
}

size_t ExpiryCalendar::MostBytesBetween(Time first, Time last) const {
  if (first > last) return 0;
  const uint64_t start = SlotOf(first);
  const uint64_t stop = std::min(SlotOf(last) + 1, start + kSlots);
  size_t bytes = 0;
  for (const auto& wheel : wheels_) {
    for (uint64_t slot = start; wheel && slot < stop; ++slot) bytes += (*wheel)[slot % kSlots];
  }
  return bytes;
}

}  // namespace lull::store
