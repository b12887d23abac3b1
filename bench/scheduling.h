#pragma once

#include <sched.h>
#include <sys/resource.h>

#include <chrono>
#include <cstdint>
#include <ctime>
#include <vector>

#include "common/check.h"

namespace lull::bench {

// Keeps the calling thread on one of the given CPUs while it lives. Left to itself, the scheduler
// can have reader and writer share a CPU for milliseconds.
class Pin {
 public:
  enum class Cpu : uint8_t { kFirst, kLast };

  Pin(const cpu_set_t& allowed, Cpu which) : allowed_(allowed) {
    std::vector<int> cpus;
    for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
      if (CPU_ISSET(cpu, &allowed)) cpus.push_back(cpu);
    }
    cpu_set_t one{};
    CPU_SET(which == Cpu::kFirst ? cpus.front() : cpus.back(), &one);
    sched_setaffinity(0, sizeof one, &one);
  }
  ~Pin() { sched_setaffinity(0, sizeof allowed_, &allowed_); }
  Pin(const Pin&) = delete;
  Pin& operator=(const Pin&) = delete;

  const cpu_set_t& allowed() const { return allowed_; }

 private:
  const cpu_set_t allowed_;
};

inline cpu_set_t AllowedCpus() {
  cpu_set_t cpus;
  Check(sched_getaffinity(0, sizeof cpus, &cpus) == 0, "a thread has CPUs");
  return cpus;
}

// How often the calling thread has given up its CPU to wait for something.
inline int64_t TimesBlocked() {
  rusage usage{};
  getrusage(RUSAGE_THREAD, &usage);
  return usage.ru_nvcsw;
}

inline std::chrono::nanoseconds ThreadCpuTime() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

}  // namespace lull::bench
