#include <sys/epoll.h>
#include <sys/timerfd.h>

#include <array>
#include <deque>
#include <span>
#include <stdexcept>

#include "client/fleet/placement.h"
#include "common/alarm.h"
#include "loadgen/drivers/driver.h"
#include "loadgen/drivers/wire.h"

namespace lull::loadgen {
namespace {

// How often timeouts are checked and broken connections tried again.
constexpr std::chrono::milliseconds kPatrolPeriod{20};

class SocketDriver final : public Driver {
 public:
  SocketDriver(const Target& target, size_t connections)
      : timeout_(target.timeout), placement_(target.address, target.access) {
    // Edge-triggered, so that the alarm need not be read.
    epoll_event event{.events = EPOLLIN | EPOLLET, .data = {.ptr = nullptr}};
    if (epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, alarm_.get(), &event) != 0) {
      throw std::runtime_error("cannot create an event queue: " + LastSystemError());
    }
    for (const NodeAddress& node : placement_.nodes()) endpoints_.emplace_back(node, target.access);
    const TextProtocol& protocol =
        target.protocol == Protocol::kRedis ? kRespProtocol : kMemcacheProtocol;
    for (size_t i = 0; i < connections; ++i) {
      for (const Endpoint& endpoint : endpoints_)
        wires_.emplace_back(protocol, endpoint, epoll_.get(), ended_);
    }
  }

  void Send(Request& request) override {
    Wire& wire = wires_[request.connection * placement_.size() +
                        placement_.NodeOf(request.items.front().key)];
    if (!wire.has_unsent()) unflushed_.push_back(&wire);
    wire.Queue(request);
  }

  // Serves one connection a call, so that its next requests leave before others are read.
  void Collect(Clock::time_point deadline, std::vector<Request*>& ended) override {
    for (Wire* wire : unflushed_) wire->Flush();
    unflushed_.clear();
    if (ready_.empty() && ended_.empty()) Wait(deadline);
    if (!ready_.empty()) {
      const epoll_event event = ready_.front();
      ready_ = ready_.subspan(1);
      if (auto* const wire = static_cast<Wire*>(event.data.ptr)) {
        if ((event.events & ~EPOLLOUT) != 0) wire->Receive();
        if ((event.events & EPOLLOUT) != 0) wire->Flush();
      } else {
        alarm_time_ = {};  // it has rung, and will not again unless it is set
      }
    }
    ended.clear();
    ended.swap(ended_);
  }

  uint64_t reconnects() const override {
    uint64_t count = 0;
    for (const Wire& wire : wires_) count += wire.reconnects();
    return count;
  }

 private:
  void Wait(Clock::time_point deadline) {
    const Clock::time_point now = Clock::now();
    if (now >= next_patrol_) Patrol(now);
    last_look_ = now;
    const bool may_sleep = ended_.empty() && deadline > now;
    if (may_sleep) SetAlarm(std::min(deadline, next_patrol_));
    const int count = epoll_wait(epoll_.get(), events_.data(), static_cast<int>(events_.size()),
                                 may_sleep ? -1 : 0);
    ready_ = std::span(events_).first(std::max(count, 0));
  }

  // Judges as of the last look for replies, or a pause in this process would pass for a timeout.
  void Patrol(Clock::time_point now) {
    next_patrol_ = now + kPatrolPeriod;
    for (Wire& wire : wires_) {
      wire.FailIfSentBefore(last_look_ - timeout_);
      wire.Flush();
    }
  }

  // epoll's own timeout counts milliseconds, which is too coarse to pace an open loop.
  void SetAlarm(Clock::time_point time) {
    if (std::exchange(alarm_time_, time) != time) lull::SetAlarm(alarm_, time);
  }

  const std::chrono::milliseconds timeout_;
  const Placement placement_;
  std::deque<Endpoint> endpoints_;
  const Descriptor epoll_{epoll_create1(EPOLL_CLOEXEC)};
  const Descriptor alarm_{timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC)};
  Clock::time_point alarm_time_;
  Clock::time_point next_patrol_;
  Clock::time_point last_look_;
  std::vector<Request*> ended_;
  std::deque<Wire> wires_;  // by connection, then node
  std::vector<Wire*> unflushed_;
  std::array<epoll_event, 256> events_{};
  std::span<epoll_event> ready_;
};

}  // namespace

std::unique_ptr<Driver> MakeSocketDriver(const Target& target, size_t connections) {
  return std::make_unique<SocketDriver>(target, connections);
}

}  // namespace lull::loadgen
