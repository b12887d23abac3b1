#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "common/grpc/prefix.h"
#include "server/buffers/buffer.h"
#include "server/protocol/grpc/http2/inflate.h"
#include "server/protocol/grpc/limits.h"
#include "server/protocol/grpc/status.h"

namespace lull::protocol::grpc {

using wire::Prefix;

// Cuts one stream's request bytes into messages, and decides how much more the peer may send.
//
// A stream normally buffers one window. For a longer message, the memory for all of it is reserved
// first and the window opened after, so uploads wait their turn and cannot deadlock half-received.
class Inbox {
 public:
  Inbox(BufferAccount& account, const Limits& limits, size_t window)
      : limits_(limits), window_(window), account_(account), queued_(account), taken_(account) {}

  void set_encoding(Encoding encoding) { encoding_ = encoding; }

  // An error if the budget has no room, or a stranger sends much.
  [[nodiscard]] Status Add(std::string_view bytes);
  // Bytes that are received here are added without a copy.
  std::span<char> room() const { return queued_.unused(); }
  bool empty() const { return queued_.empty(); }
  // An error, if the next message can already be seen to be unacceptable.
  Status CheckNext() const;
  // How many bytes have arrived after the next message. Nothing if that is not complete.
  std::optional<size_t> Surplus() const;

  // Takes out the next message, which must be complete. It is then message() until Release().
  Status Take();
  std::string_view message() const { return message_; }
  void Release() { taken_.Clear(); }
  void Discard() { queued_.Clear(); }

  // How much to add to a window that has `remaining` left. Nothing if it is waiting for memory.
  std::optional<size_t> Credit(size_t remaining);

 private:
  // With its prefix. As much as is known.
  size_t NextSize() const;
  void ReserveIfLong(std::string_view first_bytes);
  Status InflateTaken();

  const Limits& limits_;
  const size_t window_;
  BufferAccount& account_;
  Encoding encoding_ = Encoding::kIdentity;
  Buffer queued_;
  Buffer taken_;  // apart from the queue, which moves as it grows
  std::string_view message_;
};

}  // namespace lull::protocol::grpc
