#pragma once

// The calling thread's affinity mask.

namespace lull {

unsigned AllowedCpuCount();
bool MayRunOn(unsigned cpu);

}  // namespace lull
