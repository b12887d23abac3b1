#pragma once

#include <csetjmp>
#include <csignal>
#include <ctime>
#include <optional>

#include "server/script/run/deadline.h"

namespace lull::script {

// Stops a script where no hook can. Lua rehashes a table in one loop, and with keys that were
// chosen to collide, that takes up to hours.
//
// While armed, a timer signals the thread. If the deadline has passed and the thread is in Lua's
// own code, the handler jumps to `target`. That skips only frames which a Lua error could, and none
// of malloc's or a command's. But it leaves the Lua state half changed, never to be used again.
class Backstop {
 public:
  Backstop(Deadline& deadline, std::jmp_buf& target) : deadline_(deadline), target_(target) {}
  ~Backstop() { Disarm(); }
  Backstop(const Backstop&) = delete;
  Backstop& operator=(const Backstop&) = delete;

  // For the calling thread. The first call takes system calls, so it is not for every run.
  void Arm();
  // Must come before `target` goes out of date.
  void Disarm() {
    if (timer_) timer_delete(*timer_);
    timer_.reset();
  }

 private:
  static void OnSignal(int signal, siginfo_t* info, void* context);

  Deadline& deadline_;
  std::jmp_buf& target_;
  std::optional<timer_t> timer_;
};

}  // namespace lull::script
