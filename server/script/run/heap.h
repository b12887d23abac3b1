#pragma once

#include <cstddef>
#include <cstdint>

#include "server/buffers/buffer_budget.h"

namespace lull::script {

// The memory of scripts: malloc, within a limit. It is charged to the budget in steps, so that
// ordinary runs leave the shared counter alone. Used by one thread.
class Heap {
 public:
  enum class Refusal : uint8_t { kNone, kOverLimit, kShortOfMemory };

  Heap(BufferBudget& budget, size_t limit) : budget_(budget), limit_(limit) { NoteCollection(); }
  // Frees every block that is left.
  ~Heap();
  Heap(const Heap&) = delete;
  Heap& operator=(const Heap&) = delete;

  // Like realloc, where a size of 0 is no block. Only growth can fail.
  void* Resize(void* block, size_t old_size, size_t new_size);

  // Once much has been freed, has malloc give it to the system, as the budget no longer counts it.
  void Trim();

  size_t used() const { return used_; }
  size_t limit() const { return limit_; }

  // The latest since ForgetRefusal().
  Refusal refusal() const { return refusal_; }
  void ForgetRefusal() { refusal_ = Refusal::kNone; }

  // Lua 5.1 cannot collect garbage when an allocation fails, so that is done ahead of need:
  // whenever a quarter of the room that the last collection left has gone.
  bool wants_collection() const { return used_ >= collect_at_; }
  void NoteCollection();

 private:
  // It comes before each block, and links them all in a ring.
  struct Header {
    Header* previous;
    Header* next;
  };

  static size_t Footprint(size_t size);
  // Null if malloc fails, which leaves the block as it was.
  void* Reallocate(void* block, size_t size);
  static void Free(void* block);
  bool Admit(size_t bytes);
  void Release(size_t bytes);

  BufferBudget& budget_;
  const size_t limit_;
  Header ring_{&ring_, &ring_};
  size_t used_ = 0;
  size_t charged_ = 0;
  size_t peak_ = 0;  // of `charged_`, since memory was last given to the system
  size_t collect_at_ = 0;
  Refusal refusal_ = Refusal::kNone;
};

}  // namespace lull::script
