#include "server/protocol/grpc/http2/inbox.h"

#include <algorithm>
#include <tuple>

namespace lull::protocol::grpc {
namespace {

// Some clients will not even end a stream whose window is shut.
constexpr size_t kWindowPastMessage = 1024;

}  // namespace

Status Inbox::Add(std::string_view bytes) {
  if (limits_.role() == Role::kStranger && queued_.size() + bytes.size() > kMaxStrangerRequest) {
    return limits_.RequestTooLarge();
  }
  if (queued_.empty() && bytes.size() >= window_ / 2) ReserveIfLong(bytes);
  if (!queued_.TryReserve(bytes.size())) return OutOfBufferMemory();
  char* const place = queued_.Extend(bytes.size());
  if (place != bytes.data()) CopyBytes(bytes, place);
  return {};
}

Status Inbox::CheckNext() const {
  if (queued_.size() < Prefix::kSize) return {};
  const Prefix prefix = Prefix::Parse(queued_.view());
  if (prefix.compressed > 1) return {Code::kInternal, "a message's compressed flag is not 0 or 1"};
  if (prefix.compressed == 1 && encoding_ == Encoding::kIdentity) {
    return {Code::kInternal, "a message is compressed, but grpc-encoding does not say how"};
  }
  return prefix.length > limits_.max_request_size() ? limits_.RequestTooLarge() : Status();
}

std::optional<size_t> Inbox::Surplus() const {
  const size_t size = NextSize();
  return queued_.size() >= size ? std::optional(queued_.size() - size) : std::nullopt;
}

Status Inbox::Take() {
  // Of the message and what follows it, the shorter is copied.
  const size_t size = NextSize();
  if (queued_.size() - size < size) {
    taken_.Swap(queued_);
    queued_.Append(taken_.view().substr(size));
  } else {
    taken_.Append(queued_.view().substr(0, size));
    queued_.Consume(size);
  }
  const Prefix prefix = Prefix::Parse(taken_.view());
  message_ = taken_.view().substr(Prefix::kSize, prefix.length);
  return prefix.compressed != 0 ? InflateTaken() : Status();
}

std::optional<size_t> Inbox::Credit(size_t remaining) {
  const size_t next = NextSize();
  const size_t allowed = queued_.size() + remaining;
  size_t target = window_;
  // A length alone reserves nothing: the peer must first use half of the window that it has.
  if (next > window_ && next > allowed && queued_.size() >= window_ / 2) {
    target = next + kWindowPastMessage;
    if (!queued_.TryReserve(target - queued_.size())) return std::nullopt;
  }
  const size_t credit = target - std::min(target, allowed);
  return credit >= window_ / 2 || allowed < next ? credit : 0;
}

size_t Inbox::NextSize() const {
  if (queued_.size() < Prefix::kSize) return Prefix::kSize;
  return Prefix::kSize + Prefix::Parse(queued_.view()).length;
}

// What Credit() would reserve next, but before there is anything to move.
void Inbox::ReserveIfLong(std::string_view first_bytes) {
  const size_t length = Prefix::Parse(first_bytes).length;
  if (length <= window_ || length > limits_.max_request_size()) return;
  std::ignore = queued_.TryReserve(Prefix::kSize + length + kWindowPastMessage);
}

Status Inbox::InflateTaken() {
  Buffer inflated(account_);
  switch (Inflate(encoding_, message_, limits_.max_request_size(), inflated)) {
    case Inflated::kDone:
      break;
    case Inflated::kCorrupt:
      return {Code::kInternal, "a message is not valid in the call's grpc-encoding"};
    case Inflated::kTooLarge:
      return limits_.RequestTooLarge();
    case Inflated::kNoMemory:
      return OutOfBufferMemory();
  }
  taken_.Swap(inflated);
  message_ = taken_.view();
  return {};
}

}  // namespace lull::protocol::grpc
