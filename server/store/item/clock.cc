#include "server/store/item/clock.h"

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <ctime>

namespace lull::store {
namespace {

using std::chrono::milliseconds;

// Rounding down lets an item leave up to a millisecond early, but never late.
milliseconds Read(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return milliseconds(time.tv_sec * 1000 + time.tv_nsec / 1'000'000);
}

// How far the wall clock is ahead of ours. Two readings jitter, so the known offset stands until
// the wall clock is provably elsewhere.
int64_t WallClockOffset() {
  static std::atomic<int64_t> known = 0;
  for (;;) {
    const milliseconds before = Read(CLOCK_BOOTTIME);
    const int64_t offset = (Read(CLOCK_REALTIME) - before).count();
    if (Read(CLOCK_BOOTTIME) != before) continue;
    int64_t standing = known.load(std::memory_order_relaxed);
    if (offset >= standing - 1 && offset <= standing + 1) return standing;
    if (known.compare_exchange_strong(standing, offset, std::memory_order_relaxed)) return offset;
  }
}

milliseconds SaturatingSum(int64_t a, int64_t b) {
  int64_t sum = 0;
  if (__builtin_add_overflow(a, b, &sum)) sum = a < 0 ? INT64_MIN : INT64_MAX;
  return milliseconds(sum);
}

}  // namespace

Time Clock::now() { return Time(Read(CLOCK_BOOTTIME)); }

Time FromUnixTime(milliseconds since_1970) {
  return std::min(Time(SaturatingSum(since_1970.count(), -WallClockOffset())),
                  kNever - milliseconds(1));
}

milliseconds ToUnixTime(Time time) {
  return SaturatingSum(time.time_since_epoch().count(), WallClockOffset());
}

}  // namespace lull::store
