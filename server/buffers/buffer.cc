#include "server/buffers/buffer.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace lull {

void Buffer::Clear() {
  if (block_.empty()) return;
  account_.held.fetch_sub(block_.size(), std::memory_order_relaxed);
  // The writer takes no kept blocks, so those that it allocates would only pile up.
  from_writer_ ? account_.pool.Release(block_) : account_.pool.Free(block_);
  block_ = {};
  begin_ = end_ = 0;
}

void Buffer::Swap(Buffer& other) {
  std::swap(block_, other.block_);
  std::swap(begin_, other.begin_);
  std::swap(end_, other.end_);
  std::swap(from_writer_, other.from_writer_);
}

bool Buffer::TryReserveWithin(size_t bytes, size_t ceiling) {
  BufferBudget& budget = account_.pool.budget();
  const size_t capacity = size() + std::max(bytes, size() / 8);
  if (!budget.MakeRoom(capacity, ceiling)) return false;
  Buffer larger(account_);
  larger.Grow(capacity, Urgency::kOverdraw);
  // Again, since blocks are rounded up, and another worker may have seen the same room.
  if (!budget.MakeRoom(0, ceiling)) return false;
  larger.Append(view());
  Swap(larger);
  return true;
}

bool Buffer::Grow(size_t bytes, Urgency urgency) {
  const size_t length = size();
  // Sliding is paid for by the bytes consumed, and growing by doubling, so copying stays linear.
  if (length + bytes <= block_.size() && begin_ >= length / 2) {
    std::memmove(block_.data(), block_.data() + begin_, length);
  } else {
    const size_t capacity = std::max({length + bytes, 2 * length, first_capacity_});
    Block larger = account_.pool.Allocate(capacity, urgency);
    if (const size_t least = length + std::max(bytes, length / 8);
        larger.empty() && least < capacity) {
      larger = account_.pool.Allocate(least, urgency);
    }
    if (larger.empty()) return false;
    CopyBytes(view(), larger.data());
    Clear();
    block_ = larger;
    from_writer_ = !account_.pool.OnWorker();
    account_.held.fetch_add(block_.size(), std::memory_order_relaxed);
  }
  begin_ = 0;
  end_ = length;
  return true;
}

}  // namespace lull
