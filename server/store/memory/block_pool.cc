#include "server/store/memory/block_pool.h"

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <iterator>

#include "common/check.h"

namespace lull::store {
namespace {

constexpr size_t kHugePageSize = size_t{2} << 20;

std::byte* AlignUp(std::byte* address, size_t alignment) {
  return reinterpret_cast<std::byte*>(RoundUp(reinterpret_cast<uintptr_t>(address), alignment));
}

}  // namespace

BlockPool::BlockPool(size_t block_size, size_t capacity_bytes, size_t small_chunks)
    : block_size_(block_size),
      chunk_size_(std::max(block_size_, kHugePageSize)),
      small_chunks_(small_chunks),
      capacity_(RoundUp(capacity_bytes, chunk_size_)),
      mapping_(capacity_ + chunk_size_),
      base_(AlignUp(mapping_.region().data(), chunk_size_)) {}

BlockPool::~BlockPool() { ASAN_UNPOISON_MEMORY_REGION(base_, is_committed_.size() * block_size_); }

Region BlockPool::Take(size_t allowance) {
  if (!has_spare()) Commit(allowance);
  const Region block(BlockAt(TakeSpare()), block_size_);
  ASAN_UNPOISON_MEMORY_REGION(block.data(), block.size());
  return block;
}

Region BlockPool::Shrink(Region block, size_t size) {
  if (size < block.size()) Decommit(block.subspan(size));
  return block.first(size);
}

void BlockPool::Free(Region block) {
  ASAN_POISON_MEMORY_REGION(block.data(), block_size_);
  if (block.size() == block_size_) {
    AddSpare(NumberOf(block.data()));
  } else {
    BeginRelease(block, 1);
    ReleaseSome();
  }
}

bool BlockPool::ReleaseSome() {
  if (!releasing() && has_spare_chunk()) {
    BeginRelease({BlockAt(spare_chunks_.back()), chunk_size_}, blocks_per_chunk());
    spare_chunks_.pop_back();
  } else if (!releasing()) {
    if (!has_spare()) return false;
    BeginRelease({BlockAt(*loose_spares_.rbegin()), block_size_}, 1);
    loose_spares_.erase(std::prev(loose_spares_.end()));
  }
  Region& resident = releasing_.front().resident;
  const size_t kept = (resident.size() - 1) & -kHugePageSize;
  Decommit(resident.subspan(kept));
  releasing_bytes_ -= resident.size() - kept;
  resident = resident.first(kept);
  if (kept == 0) {
    for (size_t i = 0; i < releasing_.front().blocks; ++i) {
      is_committed_[NumberOf(resident.data()) + i] = false;
      uncommitted_.push(NumberOf(resident.data()) + i);
    }
    releasing_.pop_front();
  }
  return true;
}

void BlockPool::Commit(size_t allowance) {
  const size_t per_chunk = blocks_per_chunk();
  if (uncommitted_.empty()) {
    for (size_t i = 0; i < per_chunk; ++i) uncommitted_.push(is_committed_.size() + i);
    is_committed_.resize(is_committed_.size() + per_chunk);
  }
  const size_t first = uncommitted_.top();
  Check(first * block_size_ < capacity_, "a pool has address space for all that the limit allows");

  // A huge page is resident all at once, so its whole chunk is committed together.
  const auto flags = is_committed_.begin() + static_cast<ptrdiff_t>(first);
  const size_t offset = first * block_size_;
  const bool huge = offset >= small_chunks_ * chunk_size_ && offset % chunk_size_ == 0 &&
                    allowance >= chunk_size_ &&
                    std::count(flags, flags + static_cast<ptrdiff_t>(per_chunk), true) == 0;
  const size_t count = huge ? per_chunk : 1;
  if (huge) madvise(BlockAt(first), chunk_size_, MADV_HUGEPAGE);

  std::fill_n(flags, count, true);
  for (size_t i = 0; i < count; ++i) {
    uncommitted_.pop();
    AddSpare(first + i);
  }
}

void BlockPool::AddSpare(size_t number) {
  const size_t first = number - number % blocks_per_chunk();
  loose_spares_.insert(number);
  const auto begin = loose_spares_.lower_bound(first);
  const auto end = loose_spares_.lower_bound(first + blocks_per_chunk());
  if (static_cast<size_t>(std::distance(begin, end)) < blocks_per_chunk()) return;
  loose_spares_.erase(begin, end);
  spare_chunks_.push_back(first);
}

size_t BlockPool::TakeSpare() {
  if (loose_spares_.empty()) {
    for (size_t i = 0; i < blocks_per_chunk(); ++i) loose_spares_.insert(spare_chunks_.back() + i);
    spare_chunks_.pop_back();
  }
  return loose_spares_.extract(loose_spares_.begin()).value();
}

void BlockPool::Decommit(Region pages) {
  // Otherwise the kernel would in time fill the hole again, to make a huge page.
  madvise(base_ + ((pages.data() - base_) & -chunk_size_), chunk_size_, MADV_NOHUGEPAGE);
  // This splits a huge page. Unsplit, all of it stays in use, though the resident size says not.
  madvise(pages.data(), pages.size(), MADV_FREE);
  madvise(pages.data(), pages.size(), MADV_DONTNEED);
}

void BlockPool::BeginRelease(Region resident, size_t blocks) {
  releasing_.push_back({resident, blocks});
  releasing_bytes_ += resident.size();
}

}  // namespace lull::store
