#pragma once

#include <cstddef>

namespace lull {
inline namespace client_v1 {

// Memory for calls, which one thread makes and another frees. The system's allocator takes a lock
// for nearly each of those; here threads trade them in bundles. Thread-safe.
//
// A thread keeps up to 16 KiB, and the process 1 MiB more.
class Recycler {
 public:
  // Only blocks of up to 256 bytes are recycled.
  static void* Allocate(size_t size);
  static void Free(void* block, size_t size) noexcept;
};

}  // namespace client_v1
}  // namespace lull
