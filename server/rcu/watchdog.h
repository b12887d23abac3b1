#pragma once

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <string>
#include <thread>

namespace lull::rcu {

// Finds the readers that hold up a grace period. It has a thread, which sleeps unless a grace
// period is under way or has just been. A process has at most one.
class Watchdog {
 public:
  struct Holdup {
    std::string thread_name;
    pid_t thread_id;
    std::chrono::milliseconds length;  // so far
    bool over;
  };

  // `report` is called on that thread, when a holdup reaches `patience` and when it is over.
  Watchdog(std::chrono::milliseconds patience, std::function<void(const Holdup&)> report);
  ~Watchdog();

  // For any thread, whether or not there is a watchdog.
  static void NoteGracePeriodBegun();
  static void NoteGracePeriodEnded();

 private:
  void Run();

  const std::chrono::milliseconds patience_;
  const std::function<void(const Holdup&)> report_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace lull::rcu
