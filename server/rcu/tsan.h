#pragma once

// ThreadSanitizer cannot see into liburcu 0.13, so the orderings that the library guarantees are
// stated here. Memory that is reused without a grace period is still reported.

#ifdef __SANITIZE_THREAD__
#include <sanitizer/tsan_interface.h>
#endif

namespace lull::rcu::tsan {

// Every read section that has ended is ordered before the end of later grace periods through this.
inline char read_sections;

#ifdef __SANITIZE_THREAD__
inline void Release(void* edge) { __tsan_release(edge); }
inline void Acquire(void* edge) { __tsan_acquire(edge); }
#else
inline void Release(void* /*edge*/) {}
inline void Acquire(void* /*edge*/) {}
#endif

}  // namespace lull::rcu::tsan
