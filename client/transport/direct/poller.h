#pragma once

#include <sys/epoll.h>

#include <array>
#include <span>
#include <unordered_map>

#include "client/transport/transport.h"
#include "common/descriptor.h"

namespace lull {
inline namespace client_v1 {

// An eventfd, which any thread may ring.
class Bell {
 public:
  // Throws std::system_error.
  Bell();

  int descriptor() const { return event_.get(); }
  void Ring() const;
  void Silence() const;

 private:
  Descriptor event_;
};

// Waits for descriptors, under the rules of Transport and StandIn.
//
// The descriptors are in an inner epoll, which is itself in an outer one. Wait() is on the outer
// one, and a stand-in mutes that link and waits on the inner one. Readiness is by level, so
// whatever one of them leaves, the other finds.
class Poller final : public StandIn {
 public:
  class Handler {
   public:
    // It may be told when nothing is ready. `input` includes errors and the end.
    virtual void OnReady(bool input) = 0;

   protected:
    ~Handler() = default;
  };

  // Throws std::system_error.
  Poller();

  // These watch for input. Add() returns false and sets errno if it cannot.
  [[nodiscard]] bool Add(int descriptor, Handler& handler);
  void WatchForRoom(int descriptor, bool wanted);
  void Remove(int descriptor);

  void Wait(Clock::time_point deadline);
  void Dispatch();
  void Wake() { wake_.Ring(); }

  void Begin() override;
  void AwaitInput() override;
  void DispatchInput() override;
  void Interrupt() override;
  void End() override;

 private:
  using Events = std::array<epoll_event, 64>;

  std::span<const epoll_event> Gather(Events& events, int timeout_ms) const;
  void Tell(std::span<const epoll_event> events);

  const Descriptor inner_;
  const Descriptor outer_;
  const Descriptor alarm_;  // in the outer one
  const Bell wake_;         // likewise
  const Bell interrupt_;    // in the inner one
  // By number, since an event can outlive its handler.
  std::unordered_map<int, Handler*> handlers_;
  bool interrupted_ = false;

  // For the waiting thread.
  Clock::time_point alarm_at_ = Clock::time_point::max();
  bool inner_is_ready_ = false;
  // For the stand-in.
  Events stand_in_events_{};
  std::span<const epoll_event> stand_in_found_;
};

}  // namespace client_v1
}  // namespace lull
