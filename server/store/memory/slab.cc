#include "server/store/memory/slab.h"

#include <sanitizer/asan_interface.h>

#include <cstdint>
#include <iterator>

namespace lull::store {

void Slab::Add(Region page) {
  for (size_t offset = 0; offset < page_size_; offset += piece_size_) free_.insert(&page[offset]);
}

Region Slab::Take() {
  const Region piece(free_.extract(free_.begin()).value(), piece_size_);
  ASAN_UNPOISON_MEMORY_REGION(piece.data(), piece.size());
  return piece;
}

Region Slab::Free(Region piece) {
  ASAN_POISON_MEMORY_REGION(piece.data(), piece.size());
  free_.insert(piece.data());
  std::byte* const page = piece.data() - reinterpret_cast<uintptr_t>(piece.data()) % page_size_;
  const auto first = free_.lower_bound(page);
  const auto last = free_.lower_bound(page + page_size_);
  if (std::distance(first, last) * piece_size_ < page_size_) return {};
  free_.erase(first, last);
  return {page, page_size_};
}

}  // namespace lull::store
