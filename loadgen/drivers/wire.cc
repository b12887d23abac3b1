#include "loadgen/drivers/wire.h"

#include <sys/epoll.h>

#include <cstring>
#include <utility>

#include "common/printable.h"
#include "common/units.h"

namespace lull::loadgen {
namespace {

constexpr std::chrono::milliseconds kReopenPause{100};
constexpr size_t kLeastRoom = 16 * kKiB;
constexpr size_t kMaxReplyLineBytes = 8 * kKiB;
constexpr size_t kMaxQuotedBytes = 80;

}  // namespace

void Wire::Queue(Request& request) {
  protocol_.encode(request, output_);
  if (request.failure) {
    request.ended = request.sent;
    ended_.push_back(&request);
    return;
  }
  for (Request::Item& item : request.items) item.found = false;
  if (pending_.full()) pending_.set_capacity(2 * pending_.size() + 1);
  pending_.push_back(&request);
}

void Wire::Flush() {
  if (output_.empty() || (!link_ && !Open())) return;
  const std::string_view output = output_;
  const auto [sent, fault] = link_->Send(output.substr(output_sent_));
  if (fault) return Break({*fault});
  output_sent_ += sent;
  if (2 * output_sent_ >= output_.size()) output_.erase(0, std::exchange(output_sent_, 0));
  AwaitRoom(!output_.empty() && !link_->awaits_input());
}

void Wire::Receive() {
  if (link_ && link_->awaits_input()) Flush();
  if (!link_) return;
  if (input_.size() - input_size_ < kLeastRoom) input_.resize(2 * input_size_ + 2 * kLeastRoom);
  const auto [received, fault] = link_->Receive(std::span(input_).subspan(input_size_));
  if (fault) return Break({*fault});
  // Reading may have finished the handshake.
  if (link_->awaits_input()) Flush();
  if (received == 0 || !link_) return;
  input_size_ += received;
  Decode(Clock::now());
}

void Wire::FailIfSentBefore(Clock::time_point limit) {
  if (!pending_.empty() && pending_.front()->sent < limit) {
    Break({.message = "no reply within the timeout", .timed_out = true});
  }
}

bool Wire::Open() {
  if (Clock::now() < reopen_at_) return false;
  link_.emplace(endpoint_.address, endpoint_.tls, endpoint_.host);
  epoll_event event{.events = EPOLLIN, .data = {.ptr = this}};
  if (link_->descriptor() >= 0 &&
      epoll_ctl(epoll_, EPOLL_CTL_ADD, link_->descriptor(), &event) != 0) {
    Break({LastSystemError()});
    return false;
  }
  awaits_welcome_ = !endpoint_.token.empty();
  if (awaits_welcome_) output_.insert(0, protocol_.log_in(endpoint_.token));
  return true;
}

void Wire::AwaitRoom(bool wanted) {
  if (std::exchange(awaits_room_, wanted) == wanted) return;
  epoll_event event{.events = wanted ? EPOLLIN | EPOLLOUT : EPOLLIN, .data = {.ptr = this}};
  if (epoll_ctl(epoll_, EPOLL_CTL_MOD, link_->descriptor(), &event) != 0)
    Break({LastSystemError()});
}

Decoded Wire::DecodeLine() {
  if (awaits_welcome_) {
    awaits_welcome_ = cursor_.line != protocol_.welcome;
    return awaits_welcome_ ? Decoded::kMalformed : Decoded::kPart;
  }
  if (std::exchange(was_broken_, false)) ++reconnects_;
  return protocol_.decode(cursor_, *pending_.front());
}

void Wire::Decode(Clock::time_point now) {
  std::string_view unread(input_.data(), input_size_);
  while (!unread.empty()) {
    const size_t line_size = unread.substr(0, kMaxReplyLineBytes).find("\r\n");
    Decoded decoded = Decoded::kMalformed;
    if (line_size == std::string_view::npos) {
      if (unread.size() < kMaxReplyLineBytes) break;
    } else if (!pending_.empty()) {
      cursor_.line = unread.substr(0, line_size);
      cursor_.rest = unread.substr(line_size + 2);
      decoded = DecodeLine();
    }
    if (decoded == Decoded::kNeedsBytes) break;
    if (decoded == Decoded::kMalformed) {
      const std::string quoted = "'" + Printable(unread, kMaxQuotedBytes) + "'";
      return Break(
          {(awaits_welcome_ ? "the token was refused with " : "unexpected reply ") + quoted});
    }
    unread = cursor_.rest;
    if (decoded == Decoded::kWhole) {
      pending_.front()->ended = now;
      ended_.push_back(pending_.front());
      pending_.pop_front();
      cursor_.item = 0;
    }
  }
  if (unread.size() < input_size_) std::memmove(input_.data(), unread.data(), unread.size());
  input_size_ = unread.size();
}

void Wire::Break(const Failure& failure) {
  const Clock::time_point now = Clock::now();
  for (Request* request : pending_) {
    request->ended = now;
    request->failure = failure;
    ended_.push_back(request);
  }
  pending_.clear();
  output_.clear();
  output_sent_ = input_size_ = cursor_.item = 0;
  link_.reset();
  awaits_room_ = false;
  // The first attempt is made at once. Later ones pause, so that a dead server is not hammered.
  if (std::exchange(was_broken_, true)) reopen_at_ = now + kReopenPause;
}

}  // namespace lull::loadgen
