#include "loadgen/wire.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>

#include <cstring>
#include <utility>

#include "common/printable.h"
#include "common/units.h"

namespace lull::loadgen {
namespace {

constexpr std::chrono::milliseconds kReopenPause{100};
constexpr size_t kLeastRoom = 16 * kKiB;
constexpr size_t kMaxLineBytes = 8 * kKiB;
constexpr size_t kMaxQuotedBytes = 80;

bool MustWait() { return errno == EAGAIN || errno == EINTR; }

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
  if (output_.empty() || (!socket_.is_open() && !Open())) return;
  const ssize_t sent = send(socket_.get(), output_.data() + output_sent_,
                            output_.size() - output_sent_, MSG_NOSIGNAL);
  if (sent < 0 && !MustWait()) return Break({LastSystemError()});
  if (sent > 0) output_sent_ += sent;
  if (2 * output_sent_ >= output_.size()) output_.erase(0, std::exchange(output_sent_, 0));
  AwaitRoom(!output_.empty());
}

void Wire::Receive() {
  if (!socket_.is_open()) return;
  if (input_.size() - input_size_ < kLeastRoom) input_.resize(2 * input_size_ + 2 * kLeastRoom);
  const ssize_t received =
      recv(socket_.get(), &input_[input_size_], input_.size() - input_size_, 0);
  if (received == 0) return Break({"the server closed the connection"});
  if (received < 0) {
    if (!MustWait()) Break({LastSystemError()});
    return;
  }
  if (std::exchange(was_broken_, false)) ++reconnects_;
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
  socket_ = Descriptor(
      socket(endpoint_.address.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  const int on = 1;
  const auto* const address = reinterpret_cast<const sockaddr*>(&endpoint_.address);
  epoll_event event{.events = EPOLLIN, .data = {.ptr = this}};
  if (socket_.is_open() &&
      setsockopt(socket_.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0 &&
      (connect(socket_.get(), address, endpoint_.size) == 0 || errno == EINPROGRESS) &&
      epoll_ctl(epoll_, EPOLL_CTL_ADD, socket_.get(), &event) == 0) {
    return true;
  }
  Break({LastSystemError()});
  return false;
}

void Wire::AwaitRoom(bool wanted) {
  if (std::exchange(awaits_room_, wanted) == wanted) return;
  epoll_event event{.events = wanted ? EPOLLIN | EPOLLOUT : EPOLLIN, .data = {.ptr = this}};
  if (epoll_ctl(epoll_, EPOLL_CTL_MOD, socket_.get(), &event) != 0) Break({LastSystemError()});
}

void Wire::Decode(Clock::time_point now) {
  std::string_view unread(input_.data(), input_size_);
  while (!unread.empty()) {
    const size_t line_size = unread.substr(0, kMaxLineBytes).find("\r\n");
    Decoded decoded = Decoded::kMalformed;
    if (line_size == std::string_view::npos) {
      if (unread.size() < kMaxLineBytes) break;
    } else if (!pending_.empty()) {
      cursor_.line = unread.substr(0, line_size);
      cursor_.rest = unread.substr(line_size + 2);
      decoded = protocol_.decode(cursor_, *pending_.front());
    }
    if (decoded == Decoded::kNeedsBytes) break;
    if (decoded == Decoded::kMalformed) {
      return Break({"unexpected reply '" + Printable(unread, kMaxQuotedBytes) + "'"});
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
  socket_ = Descriptor();
  awaits_room_ = false;
  // The first attempt is made at once. Later ones pause, so that a dead server is not hammered.
  if (std::exchange(was_broken_, true)) reopen_at_ = now + kReopenPause;
}

}  // namespace lull::loadgen
