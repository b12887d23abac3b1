#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <utility>

#include "server/buffers/buffer_budget.h"
#include "server/buffers/kept_blocks.h"
#include "server/buffers/shelves.h"

namespace lull {

// Whether a request for memory may be turned down.
enum class Urgency : uint8_t { kCanWait, kOverdraw };

// A worker's source of memory for requests and replies, all charged to the budget. It keeps freed
// blocks for reuse, so that steady traffic reaches neither the allocator nor the budget. A few
// are its own, and cost no atomic operation. The rest are on its Shelf.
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

  BufferPool(BufferBudget& budget, size_t max_kept_bytes, size_t max_shelved_bytes = 0)
      : budget_(budget), max_kept_bytes_(max_kept_bytes), shelf_(budget, max_shelved_bytes) {}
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
    const size_t size_class = KeptBlocks::ClassOf(size);
    if (OnWorker() && kept_.Has(size_class)) return kept_.Take(size_class);
    return Acquire(KeptBlocks::BlockSize(size), urgency);
  }

  void Free(Block block) {
    if (KeptBlocks::ClassOf(block.size()) >= KeptBlocks::kClasses || !OnWorker()) {
      return Release(block);
    }
    CanKeep(block) ? kept_.Keep(block) : KeepElsewhere(block);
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
    static_assert(sizeof(T) <= kSmallestMappedBlock / 2, "its block may be of a larger size");
    return Ptr<T>(&object,
                  {this, {reinterpret_cast<char*>(&object), KeptBlocks::BlockSize(sizeof(T))}});
  }

 private:
  bool CanKeep(Block block) const { return kept_.bytes() + block.size() <= max_kept_bytes_; }
  void KeepElsewhere(Block block);
  bool FindRoom();
  Block Acquire(size_t size, Urgency urgency);
  void FreeKept() { budget_.Refund(kept_.DeleteAll()); }

  static inline thread_local const BufferPool* bound_ = nullptr;

  BufferBudget& budget_;
  const size_t max_kept_bytes_;
  KeptBlocks kept_;
  Shelf shelf_;
};

}  // namespace lull
