#pragma once

#include <boost/intrusive/slist.hpp>
#include <cstddef>
#include <string_view>

#include "server/buffers/buffer.h"

namespace lull {

// A queue of bytes that may grow to most of the budget. It is a chain of pieces, so it grows
// without a second copy, and gives memory back as it is read. For its worker alone.
class Backlog {
 public:
  explicit Backlog(BufferAccount& account) : account_(account), spare_(account) {}
  ~Backlog();
  Backlog(const Backlog&) = delete;
  Backlog& operator=(const Backlog&) = delete;

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }

  // Makes room for `bytes` more, if the budget allows. A long backlog stops at 70% of it.
  [[nodiscard]] bool TryReserve(size_t bytes);
  // It overdraws the budget for what was not reserved.
  void Append(std::string_view bytes);

  // The first bytes, and at least one. Not for an empty backlog.
  std::string_view front() const { return pieces_.front().bytes.view(); }
  // No more than front() has.
  void Consume(size_t bytes);

 private:
  struct Piece : boost::intrusive::slist_base_hook<> {
    explicit Piece(BufferAccount& account);

    Buffer bytes;
  };

  size_t room_in_last() const { return pieces_.empty() ? 0 : pieces_.back().bytes.room(); }
  void DropFirst();

  BufferAccount& account_;
  boost::intrusive::slist<Piece, boost::intrusive::cache_last<true>> pieces_;  // owns them
  Buffer spare_;  // the room of the next piece
  size_t size_ = 0;
};

}  // namespace lull
