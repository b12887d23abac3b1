#include "client/transport/direct/poller.h"

#include <sys/eventfd.h>

#include <algorithm>
#include <system_error>
#include <utility>

#include "common/alarm.h"

namespace lull {
inline namespace client_v1 {
namespace {

int Granted(int result) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), "cannot wait for events");
  return result;
}

int Control(const Descriptor& epoll, int operation, int descriptor, uint32_t events) {
  epoll_event event{.events = events, .data = {.fd = descriptor}};
  return epoll_ctl(epoll.get(), operation, descriptor, &event);
}

}  // namespace

Bell::Bell() : event_(Granted(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK))) {}

void Bell::Ring() const { eventfd_write(descriptor(), 1); }

void Bell::Silence() const {
  eventfd_t rings = 0;
  eventfd_read(descriptor(), &rings);
}

Poller::Poller()
    : inner_(Granted(epoll_create1(EPOLL_CLOEXEC))),
      outer_(Granted(epoll_create1(EPOLL_CLOEXEC))),
      alarm_(Granted(timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC))) {
  Granted(Control(outer_, EPOLL_CTL_ADD, inner_.get(), EPOLLIN));
  // By edge, so that they need not be read.
  Granted(Control(outer_, EPOLL_CTL_ADD, alarm_.get(), EPOLLIN | EPOLLET));
  Granted(Control(outer_, EPOLL_CTL_ADD, wake_.descriptor(), EPOLLIN | EPOLLET));
  Granted(Control(inner_, EPOLL_CTL_ADD, interrupt_.descriptor(), EPOLLIN));
}

bool Poller::Add(int descriptor, Handler& handler) {
  if (Control(inner_, EPOLL_CTL_ADD, descriptor, EPOLLIN) != 0) return false;
  handlers_[descriptor] = &handler;
  return true;
}

void Poller::WatchForRoom(int descriptor, bool wanted) {
  Control(inner_, EPOLL_CTL_MOD, descriptor, wanted ? EPOLLIN | EPOLLOUT : EPOLLIN);
}

// Closing would not do: a forked child may hold the descriptor open.
void Poller::Remove(int descriptor) {
  if (handlers_.erase(descriptor) > 0) Control(inner_, EPOLL_CTL_DEL, descriptor, 0);
}

// A timeout would start and cancel a timer for each wait. The alarm is only ever brought forward.
void Poller::Wait(Clock::time_point deadline) {
  const bool sooner = deadline < alarm_at_;
  const bool overdue = sooner && deadline <= Clock::now();
  if (sooner && !overdue) SetAlarm(alarm_, alarm_at_ = deadline);
  std::array<epoll_event, 3> events{};
  const int count = epoll_wait(outer_.get(), events.data(), events.size(), overdue ? 0 : -1);
  for (const epoll_event& event : std::span(events).first(std::max(count, 0))) {
    if (event.data.fd == inner_.get()) inner_is_ready_ = true;
    if (event.data.fd == alarm_.get()) alarm_at_ = Clock::time_point::max();
  }
}

void Poller::Dispatch() {
  Events events;
  if (std::exchange(inner_is_ready_, false)) Tell(Gather(events, 0));
}

void Poller::Begin() { Control(outer_, EPOLL_CTL_MOD, inner_.get(), 0); }

void Poller::AwaitInput() { stand_in_found_ = Gather(stand_in_events_, -1); }

void Poller::DispatchInput() { Tell(std::exchange(stand_in_found_, {})); }

void Poller::Interrupt() {
  if (!std::exchange(interrupted_, true)) interrupt_.Ring();
}

void Poller::End() {
  if (std::exchange(interrupted_, false)) interrupt_.Silence();
  Control(outer_, EPOLL_CTL_MOD, inner_.get(), EPOLLIN);
}

std::span<const epoll_event> Poller::Gather(Events& events, int timeout_ms) const {
  const int count = epoll_wait(inner_.get(), events.data(), std::tuple_size_v<Events>, timeout_ms);
  return std::span(events).first(std::max(count, 0));
}

void Poller::Tell(std::span<const epoll_event> events) {
  for (const epoll_event& event : events) {
    const auto found = handlers_.find(event.data.fd);
    if (found != handlers_.end()) found->second->OnReady((event.events & ~EPOLLOUT) != 0);
  }
}

}  // namespace client_v1
}  // namespace lull
