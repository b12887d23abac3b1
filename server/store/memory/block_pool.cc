#include "server/store/memory/block_pool.h"

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstdint>

#include "common/check.h"

namespace lull::store {
namespace {

constexpr size_t kHugePageSize = size_t{2} << 20;

std::byte* AlignUp(std::byte* address, size_t alignment) {
  return reinterpret_cast<std::byte*>(RoundUp(reinterpret_cast<uintptr_t>(address), alignment));
}

}  // namespace

BlockPool::BlockPool(size_t block_size, size_t capacity_bytes)
    : block_size_(std::max(block_size, PageSize())),
      chunk_size_(std::max(block_size_, kHugePageSize)),
      capacity_(RoundUp(capacity_bytes, chunk_size_)),
      mapping_(capacity_ + chunk_size_),
      base_(AlignUp(mapping_.region().data(), chunk_size_)) {}

BlockPool::~BlockPool() { ASAN_UNPOISON_MEMORY_REGION(base_, is_committed_.size() * block_size_); }

Region BlockPool::Take(size_t allowance) {
  if (spares_.empty()) Commit(allowance);
  const Region block(spares_.back(), block_size_);
  spares_.pop_back();
  ASAN_UNPOISON_MEMORY_REGION(block.data(), block.size());
  return block;
}

Region BlockPool::Shrink(Region block, size_t size) {
  size = RoundUp(size, PageSize());
  if (size < block.size()) Decommit(block.subspan(size));
  return block.first(size);
}

void BlockPool::Free(Region block) {
  ASAN_POISON_MEMORY_REGION(block.data(), block_size_);
  if (block.size() == block_size_) {
    spares_.push_back(block.data());
  } else {
    Release(block);
  }
}

bool BlockPool::ReleaseSpare() {
  if (spares_.empty()) return false;
  Release({spares_.back(), block_size_});
  spares_.pop_back();
  return true;
}

void BlockPool::Commit(size_t allowance) {
  const size_t per_chunk = chunk_size_ / block_size_;
  size_t first = first_uncommitted_;
  while (first < is_committed_.size() && is_committed_[first]) ++first;
  if (first == is_committed_.size()) is_committed_.resize(first + per_chunk);
  Check(first * block_size_ < capacity_, "a pool has address space for all that the limit allows");

  // A huge page is resident all at once, so its whole chunk is committed together. The first chunk
  // goes without, to keep a nearly empty cache small.
  const auto flags = is_committed_.begin() + static_cast<ptrdiff_t>(first);
  const bool huge = first > 0 && first % per_chunk == 0 && allowance >= chunk_size_ &&
                    std::count(flags, flags + static_cast<ptrdiff_t>(per_chunk), true) == 0;
  const size_t count = huge ? per_chunk : 1;
  if (huge) madvise(base_ + first * block_size_, chunk_size_, MADV_HUGEPAGE);

  std::fill_n(flags, count, true);
  for (size_t i = count; i-- > 0;) spares_.push_back(base_ + (first + i) * block_size_);
  first_uncommitted_ = first + count;
}

void BlockPool::Decommit(Region pages) {
  // Otherwise the kernel would in time fill the hole again, to make a huge page.
  madvise(base_ + ((pages.data() - base_) & -chunk_size_), chunk_size_, MADV_NOHUGEPAGE);
  // This splits a huge page. Unsplit, all of it stays in use, though the resident size says not.
  madvise(pages.data(), pages.size(), MADV_FREE);
  madvise(pages.data(), pages.size(), MADV_DONTNEED);
}

void BlockPool::Release(Region block) {
  Decommit(block);
  is_committed_[NumberOf(block.data())] = false;
  first_uncommitted_ = std::min(first_uncommitted_, NumberOf(block.data()));
}

}  // namespace lull::store
