#pragma once

#include <sys/timerfd.h>

#include <chrono>
#include <cstdint>
#include <ratio>

#include "common/descriptor.h"

namespace lull {

// For a timerfd on CLOCK_MONOTONIC. It replaces any earlier setting.
inline void SetAlarm(const Descriptor& timer, std::chrono::steady_clock::time_point time) {
  const int64_t ns = time.time_since_epoch() / std::chrono::nanoseconds(1);
  const itimerspec setting{.it_interval = {},
                           .it_value = {ns / std::nano::den, ns % std::nano::den}};
  timerfd_settime(timer.get(), TFD_TIMER_ABSTIME, &setting, nullptr);
}

}  // namespace lull
