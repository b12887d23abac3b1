#pragma once

#include <cstdio>
#include <cstdlib>

namespace lull {

// Ends the process if an invariant is broken, in every build: going on could serve wrong data.
inline void Check(bool holds, const char* invariant) {
  if (holds) [[likely]] {
    return;
  }
  std::fprintf(stderr, "lull: broken invariant: %s\n", invariant);
  std::abort();
}

}  // namespace lull
