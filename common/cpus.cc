#include "common/cpus.h"

#include <sched.h>

#include <algorithm>
#include <array>
#include <thread>

namespace lull {
namespace {

// One set has 1024 CPUs; kernels are built for up to 8192.
using CpuMask = std::array<cpu_set_t, 8>;

CpuMask Affinity() {
  CpuMask mask{};
  if (sched_getaffinity(0, sizeof mask, mask.data()) == 0) return mask;
  for (unsigned cpu = 0; cpu < std::max(std::thread::hardware_concurrency(), 1U); ++cpu) {
    CPU_SET_S(cpu, sizeof mask, mask.data());
  }
  return mask;
}

}  // namespace

unsigned AllowedCpuCount() { return CPU_COUNT_S(sizeof(CpuMask), Affinity().data()); }

bool MayRunOn(unsigned cpu) {
  const CpuMask mask = Affinity();
  return CPU_ISSET_S(cpu, sizeof mask, mask.data());
}

}  // namespace lull
