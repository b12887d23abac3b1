#pragma once

#include <atomic>
#include <cstddef>
#include <span>
#include <string_view>

#include "common/bytes.h"
#include "server/buffers/buffer_pool.h"

namespace lull {

// What one connection's buffers hold together.
struct BufferAccount {
  BufferPool& pool;
  std::atomic<size_t> held = 0;  // atomic because the writer can grow a reply
};

// A queue of bytes, kept contiguous. It gives its memory back whenever it is emptied, so an idle
// connection holds none. Used by one thread at a time.
class Buffer {
 public:
  explicit Buffer(BufferAccount& account, size_t first_capacity = 0)
      : account_(account), first_capacity_(first_capacity) {}
  ~Buffer() { Clear(); }
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;

  std::string_view view() const { return {block_.data() + begin_, size()}; }
  size_t size() const { return end_ - begin_; }
  bool empty() const { return end_ == begin_; }
  size_t room() const { return block_.size() - end_; }
  // What Extend() will add next. It may be filled in advance.
  std::span<char> unused() const { return block_.subspan(end_); }

  // Makes room for `bytes` more, if the budget allows. Growing may move the contents.
  [[nodiscard]] bool TryReserve(size_t bytes) {
    return bytes <= room() || Grow(bytes, Urgency::kCanWait);
  }

  // For when that is refused: makes the room all the same, if the budget's use stays in `ceiling`.
  [[nodiscard]] bool TryReserveWithin(size_t bytes, size_t ceiling);

  // Adds `bytes` for the caller to fill. It overdraws the budget rather than fail, so reserve first
  // for anything whose size a client decides.
  char* Extend(size_t bytes) {
    if (bytes > room()) Grow(bytes, Urgency::kOverdraw);
    end_ += bytes;
    return block_.data() + end_ - bytes;
  }

  void Append(std::string_view bytes) { CopyBytes(bytes, Extend(bytes.size())); }

  // Unlike Consume(), this keeps the room.
  void Skip(size_t bytes) { begin_ += bytes; }
  void Consume(size_t bytes) {
    Skip(bytes);
    if (empty()) Clear();
  }

  // Takes back what was added after it had this size.
  void Truncate(size_t size) { end_ = begin_ + size; }

  void Clear();
  // Both must have the same account.
  void Swap(Buffer& other);

 private:
  bool Grow(size_t bytes, Urgency urgency);

  BufferAccount& account_;
  const size_t first_capacity_;
  Block block_;
  size_t begin_ = 0;
  size_t end_ = 0;
  bool from_writer_ = false;
};

}  // namespace lull
