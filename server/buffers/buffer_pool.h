#pragma once

#include <sanitizer/asan_interface.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <span>
#include <utility>

#include "server/buffers/buffer_budget.h"

namespace lull {

using Block = std::span<char>;

// Whether a request for memory may be turned down.
enum class Urgency : uint8_t { kCanWait, kOverdraw };

// A worker's source of memory for requests and replies, all charged to the budget. It keeps freed
// blocks for reuse, so that steady traffic reaches neither the allocator nor the budget.
//
// The writer may use it too, while it composes a reply. It then bypasses the kept blocks.
class BufferPool {
 public:
  struct Deleter {
    template <class T>
    void operator()(T* object) const {
      std::destroy_at(object);
      pool->Free(block);
    }

    BufferPool* pool = nullptr;
    Block block;
  };

  template <class T>
  using Ptr = std::unique_ptr<T, Deleter>;

  BufferPool(BufferBudget& budget, size_t max_kept_bytes)
      : budget_(budget), max_kept_bytes_(max_kept_bytes) {}
  ~BufferPool();
  BufferPool(const BufferPool&) = delete;
  BufferPool& operator=(const BufferPool&) = delete;

  // Makes the calling thread the worker. Call it before any other thread uses the pool.
  void BindToThisThread() { bound_ = this; }
  bool OnWorker() const { return bound_ == this; }

  BufferBudget& budget() { return budget_; }
  // Whether to take on a new call or connection, whose own small needs will be overdrawn.
  bool HasRoom() { return !budget_.exhausted() || FindRoom(); }

  // At least `size` bytes, aligned for any ordinary type. Empty if the budget refuses.
  Block Allocate(size_t size, Urgency urgency) {
    const size_t size_class = ClassOf(size);
    const bool kept = size_class < kClasses && OnWorker() && kept_[size_class] != nullptr;
    return kept ? TakeKept(size_class) : Acquire(BlockSize(size), urgency);
  }

  void Free(Block block) {
    const size_t size_class = ClassOf(block.size());
    if (size_class >= kClasses || !OnWorker()) return Release(block);
    if (!CanKeep(block) && !DisplaceFor(block)) return Release(block);
    kept_[size_class] = new (block.data()) KeptBlock{kept_[size_class]};
    kept_bytes_ += block.size();
    // The link stays readable, so that the leak checker can follow it.
    ASAN_POISON_MEMORY_REGION(block.data() + sizeof(KeptBlock), block.size() - sizeof(KeptBlock));
  }

  // Frees a block without keeping it.
  void Release(Block block);

  template <class T, class... Arguments>
  Ptr<T> Make(Arguments&&... arguments) {
    const Block block = Allocate(sizeof(T), Urgency::kOverdraw);
    return Ptr<T>(new (block.data()) T(std::forward<Arguments>(arguments)...), {this, block});
  }

  // Takes back an object from Make<T>() that was released into an intrusive container.
  template <class T>
  Ptr<T> Reclaim(T& object) {
    return Ptr<T>(&object, {this, {reinterpret_cast<char*>(&object), BlockSize(sizeof(T))}});
  }

 private:
  // Four sizes to each doubling, from 32 bytes to 4 MiB. Larger blocks are never kept.
  static constexpr size_t kClasses = 69;

  struct KeptBlock {
    KeptBlock* next;
  };

  static constexpr size_t ClassOf(size_t size) {
    const size_t last = std::max<size_t>(size, 32) - 1;
    const size_t shift = std::bit_width(last) - 3;
    return 4 * shift + (last >> shift) - 15;
  }

  static constexpr size_t SizeOf(size_t size_class) {
    return (4 + size_class % 4) << (3 + size_class / 4);
  }

  static constexpr size_t BlockSize(size_t size) {
    return ClassOf(size) < kClasses ? SizeOf(ClassOf(size)) : size;
  }

  Block TakeKept(size_t size_class) {
    const Block block(reinterpret_cast<char*>(kept_[size_class]), SizeOf(size_class));
    ASAN_UNPOISON_MEMORY_REGION(block.data(), block.size());
    kept_[size_class] = kept_[size_class]->next;
    kept_bytes_ -= block.size();
    return block;
  }

  bool CanKeep(Block block) const { return kept_bytes_ + block.size() <= max_kept_bytes_; }
  bool DisplaceFor(Block block);
  bool FindRoom();
  Block Acquire(size_t size, Urgency urgency);
  void FreeKept();

  static inline thread_local const BufferPool* bound_ = nullptr;

  BufferBudget& budget_;
  const size_t max_kept_bytes_;
  size_t kept_bytes_ = 0;
  std::array<KeptBlock*, kClasses> kept_{};
};

}  // namespace lull
