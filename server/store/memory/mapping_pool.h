#pragma once

#include <cstddef>
#include <map>

#include "common/mapping.h"

namespace lull::store {

// Keeps freed mappings for reuse. Fresh pages cost the kernel several times what it costs to copy a
// value into them. For the writer alone.
class MappingPool {
 public:
  MappingPool() = default;
  ~MappingPool();
  MappingPool(const MappingPool&) = delete;
  MappingPool& operator=(const MappingPool&) = delete;

  size_t spare_bytes() const { return spare_bytes_; }

  void Free(Region region);
  // The smallest spare of at least `size`, or else the largest. Empty if there is none.
  Mapping TakeNearest(size_t size);
  // Gives one spare back to the kernel. False if there is none.
  bool ReleaseSpare() { return !TakeNearest(0).region().empty(); }

 private:
  std::multimap<size_t, Mapping> spares_;  // by size
  size_t spare_bytes_ = 0;
};

}  // namespace lull::store
