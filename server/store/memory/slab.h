#pragma once

#include <cstddef>
#include <set>

#include "common/mapping.h"

namespace lull::store {

// Cuts pages into equal pieces, so that a piece need not take a whole page. Both sizes are powers
// of two, and a page is aligned to its size. For the writer alone.
class Slab {
 public:
  Slab(size_t piece_size, size_t page_size) : piece_size_(piece_size), page_size_(page_size) {}

  size_t piece_size() const { return piece_size_; }
  size_t free_bytes() const { return free_.size() * piece_size_; }

  void Add(Region page);
  // There must be free_bytes().
  Region Take();
  // Returns the piece's page, and gives it up, if none of it is in use any more.
  Region Free(Region piece);

 private:
  const size_t piece_size_;
  const size_t page_size_;
  std::set<std::byte*> free_;  // the lowest is taken first, which lets the higher pages drain
};

}  // namespace lull::store
