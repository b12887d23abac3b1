#pragma once

#include <cstddef>
#include <vector>

#include "common/mapping.h"

namespace lull::store {

// Hands out blocks of one power-of-two size, aligned to that size. Only committed blocks can be
// resident. A freed block stays committed, as a spare, until it is released.
// For the writer alone.
class BlockPool {
 public:
  BlockPool(size_t block_size, size_t capacity_bytes);
  ~BlockPool();

  size_t block_size() const { return block_size_; }
  size_t spare_bytes() const { return spares_.size() * block_size_; }

  bool Contains(const void* address) const {
    return address >= base_ && address < base_ + capacity_;
  }

  // Takes a spare, or commits between one block and `allowance` bytes. Contents are arbitrary.
  Region Take(size_t allowance);
  // Gives the pages after the first `size` bytes of a block back to the kernel.
  Region Shrink(Region block, size_t size);
  void Free(Region block);
  // Gives one spare back to the kernel. False if there is none.
  bool ReleaseSpare();

 private:
  size_t NumberOf(const std::byte* block) const { return (block - base_) / block_size_; }
  void Commit(size_t allowance);
  void Decommit(Region pages);
  void Release(Region block);

  const size_t block_size_;
  const size_t chunk_size_;  // the blocks that share a huge page
  const size_t capacity_;
  const Mapping mapping_;
  std::byte* const base_;

  std::vector<std::byte*> spares_;
  std::vector<bool> is_committed_;  // by block number, in whole chunks
  size_t first_uncommitted_ = 0;    // a lower bound
};

}  // namespace lull::store
