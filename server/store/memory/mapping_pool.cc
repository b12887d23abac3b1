#include "server/store/memory/mapping_pool.h"

#include <sanitizer/asan_interface.h>

#include <iterator>
#include <utility>

namespace lull::store {

MappingPool::~MappingPool() {
  while (ReleaseSpare()) {
  }
}

void MappingPool::Free(Region region) {
  ASAN_POISON_MEMORY_REGION(region.data(), region.size());
  spares_.emplace(region.size(), Mapping(region));
  spare_bytes_ += region.size();
}

Mapping MappingPool::TakeNearest(size_t size) {
  if (spares_.empty()) return {};
  const auto fitting = spares_.lower_bound(size);
  auto node = spares_.extract(fitting == spares_.end() ? std::prev(fitting) : fitting);
  spare_bytes_ -= node.key();
  ASAN_UNPOISON_MEMORY_REGION(node.mapped().region().data(), node.key());
  return std::move(node.mapped());
}

}  // namespace lull::store
