#pragma once

#include <chrono>

#include "server/store/item/clock.h"
#include "server/store/item/item.h"

namespace lull::store {

// Ties versions to time: a version is the time of its write, in nanoseconds since 1970 by the wall
// clock as it stood at start-up, or just above if that one is taken. No process can use versions up
// faster than time passes, so the next process starts above them all.
class VersionClock {
 public:
  explicit VersionClock(Time now)
      : zero_(Count(std::chrono::system_clock::now().time_since_epoch()) -
              Count(now.time_since_epoch())) {}

  Version FirstAt(Time time) const { return zero_ + Count(time.time_since_epoch()); }
  Time TimeOf(Version version) const {
    return Time(std::chrono::floor<Clock::duration>(std::chrono::nanoseconds(version - zero_)));
  }

  // For when the wall clock has gone back since an earlier process used `version`.
  void SkipPast(Version version, Time now) {
    if (version >= FirstAt(now)) zero_ += version - FirstAt(now) + 1;
  }

 private:
  static Version Count(std::chrono::nanoseconds duration) { return duration.count(); }

  Version zero_;
};

}  // namespace lull::store
