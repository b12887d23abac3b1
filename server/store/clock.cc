#include "server/store/clock.h"

#include <ctime>

namespace lull::store {

Time Clock::now() {
  timespec time{};
  clock_gettime(CLOCK_BOOTTIME, &time);
  // Rounding down lets an item leave up to a millisecond early, but never late.
  return Time(duration(time.tv_sec * 1000 + time.tv_nsec / 1'000'000));
}

}  // namespace lull::store
