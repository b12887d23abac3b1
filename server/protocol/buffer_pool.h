#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <span>
#include <thread>
#include <utility>

#include "server/protocol/buffer_budget.h"

namespace lull::protocol {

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
  ~BufferPool() { FreeKept(); }
  BufferPool(const BufferPool&) = delete;
  BufferPool& operator=(const BufferPool&) = delete;

  // Makes the calling thread the worker. Call it before any other thread uses the pool.
  void BindToThisThread() { worker_ = std::this_thread::get_id(); }

  BufferBudget& budget() { return budget_; }
  // Whether to take on a new call or connection, whose own small needs will be overdrawn.
  bool HasRoom();

  // At least `size` bytes, aligned for any ordinary type. Empty if the budget refuses.
  Block Allocate(size_t size, Urgency urgency);
  void Free(Block block);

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

  static size_t BlockSize(size_t size);
  bool OnWorker() const { return std::this_thread::get_id() == worker_; }
  Block TakeKept(size_t size_class);
  void Release(Block block);
  void FreeKept();

  BufferBudget& budget_;
  const size_t max_kept_bytes_;
  std::thread::id worker_;
  size_t kept_bytes_ = 0;
  std::array<KeptBlock*, kClasses> kept_{};
};

}  // namespace lull::protocol
