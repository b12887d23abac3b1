#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <new>

#include "server/buffers/buffer_pool.h"

// C's allocation functions over a BufferPool, for nghttp2, which allocates for every stream and
// frame. Its memory then counts against the budget, and is recycled without the allocator.

namespace lull::protocol::grpc {

struct alignas(std::max_align_t) AllocationHeader {
  static AllocationHeader& Of(void* memory) { return static_cast<AllocationHeader*>(memory)[-1]; }

  size_t block_size;
};

inline void* PoolMalloc(size_t size, void* pool) {
  const Block block =
      static_cast<BufferPool*>(pool)->Allocate(sizeof(AllocationHeader) + size, Urgency::kOverdraw);
  return new (block.data()) AllocationHeader{block.size()} + 1;
}

inline void PoolFree(void* memory, void* pool) {
  if (memory == nullptr) return;
  AllocationHeader& header = AllocationHeader::Of(memory);
  static_cast<BufferPool*>(pool)->Free({reinterpret_cast<char*>(&header), header.block_size});
}

inline void* PoolCalloc(size_t count, size_t size, void* pool) {
  return std::memset(PoolMalloc(count * size, pool), 0, count * size);
}

inline void* PoolRealloc(void* memory, size_t size, void* pool) {
  void* const moved = PoolMalloc(size, pool);
  if (memory != nullptr) {
    const size_t old_size = AllocationHeader::Of(memory).block_size - sizeof(AllocationHeader);
    std::memcpy(moved, memory, std::min(size, old_size));
    PoolFree(memory, pool);
  }
  return moved;
}

}  // namespace lull::protocol::grpc
