#pragma once

#include <cstddef>
#include <deque>
#include <functional>
#include <queue>
#include <set>
#include <vector>

#include "common/mapping.h"

namespace lull::store {

// Hands out blocks of one power-of-two size, in whole pages and aligned to that size. Only
// committed blocks can be resident. A freed block stays committed, as a spare, until it is
// released. For the writer alone.
//
// To release part of a huge page, the kernel splits it, and a reader that is in the other part
// waits meanwhile. So spares are taken from chunks that are in use, and whole chunks go first.
class BlockPool {
 public:
  // A huge page is resident all at once, so the last is half wasted on average. The first
  // `small_chunks` go without, to keep a small pool small.
  BlockPool(size_t block_size, size_t capacity_bytes, size_t small_chunks = 1);
  ~BlockPool();

  std::byte* base() const { return base_; }
  size_t block_size() const { return block_size_; }
  size_t spare_bytes() const {
    return loose_spares_.size() * block_size_ + spare_chunks_.size() * chunk_size_ +
           releasing_bytes_;
  }
  bool has_spare() const { return !loose_spares_.empty() || has_spare_chunk(); }
  bool has_spare_chunk() const { return !spare_chunks_.empty(); }
  // Whether it has ever outgrown its small chunks.
  bool has_huge_pages() const { return is_committed_.size() > small_chunks_ * blocks_per_chunk(); }
  // Whether a block is part of the way back to the kernel.
  bool releasing() const { return !releasing_.empty(); }

  bool Contains(const void* address) const {
    return address >= base_ && address < base_ + capacity_;
  }

  // Takes a spare, or commits between one block and `allowance` bytes. Contents are arbitrary.
  Region Take(size_t allowance);
  // Gives all but the first `size` bytes of a block, in whole pages, back to the kernel.
  Region Shrink(Region block, size_t size);
  void Free(Region block);
  // Gives up to a huge page of spare memory back to the kernel. False if there is none.
  bool ReleaseSome();

 private:
  struct Release {
    Region resident;  // what is left to do
    size_t blocks;
  };

  size_t blocks_per_chunk() const { return chunk_size_ / block_size_; }
  std::byte* BlockAt(size_t number) const { return base_ + number * block_size_; }
  size_t NumberOf(const std::byte* block) const { return (block - base_) / block_size_; }
  void Commit(size_t allowance);
  void Decommit(Region pages);
  void AddSpare(size_t number);
  size_t TakeSpare();
  void BeginRelease(Region resident, size_t blocks);

  const size_t block_size_;
  const size_t chunk_size_;  // the blocks that share a huge page
  const size_t small_chunks_;
  const size_t capacity_;
  const Mapping mapping_;
  std::byte* const base_;

  std::set<size_t> loose_spares_;     // by number
  std::vector<size_t> spare_chunks_;  // by their first blocks' numbers
  std::deque<Release> releasing_;
  size_t releasing_bytes_ = 0;
  std::vector<bool> is_committed_;  // by block number, in whole chunks
  // The numbers of those that are not, lowest first.
  std::priority_queue<size_t, std::deque<size_t>, std::greater<>> uncommitted_;
};

}  // namespace lull::store
