#include "server/rcu/watchdog.h"

#include <condition_variable>
#include <fstream>
#include <map>
#include <mutex>
#include <utility>

#include "common/threads.h"
#include "server/rcu/reader_thread.h"

namespace lull::rcu {
namespace {

using Clock = std::chrono::steady_clock;

// Grace periods belong to the process, so these do too. The mutex guards stopping_ as well.
std::mutex mutex;
std::condition_variable wakeup;
int periods_under_way = 0;
bool asleep = false;

struct Suspect {
  Clock::time_point since;
  bool reported = false;
};
using Suspects = std::map<std::pair<pid_t, uint64_t>, Suspect>;  // by thread and read section

std::string NameOf(pid_t thread_id) {
  std::string name;
  std::getline(std::ifstream("/proc/self/task/" + std::to_string(thread_id) + "/comm"), name);
  return name;
}

}  // namespace

Watchdog::Watchdog(std::chrono::milliseconds patience, std::function<void(const Holdup&)> report)
    : patience_(patience),
      report_(std::move(report)),
      thread_(ThreadPlan{"lull-watchdog"}.Start([this] { Run(); })) {}

Watchdog::~Watchdog() {
  std::unique_lock lock(mutex);
  stopping_ = true;
  lock.unlock();
  wakeup.notify_one();
  thread_.join();
}

void Watchdog::NoteGracePeriodBegun() {
  const std::lock_guard lock(mutex);
  ++periods_under_way;
  if (asleep) wakeup.notify_one();
}

void Watchdog::NoteGracePeriodEnded() {
  const std::lock_guard lock(mutex);
  --periods_under_way;
}

void Watchdog::Run() {
  Suspects suspects;
  for (;;) {
    std::unique_lock lock(mutex);
    asleep = suspects.empty() && periods_under_way == 0 && !stopping_;
    if (asleep) wakeup.wait(lock);
    asleep = false;
    if (wakeup.wait_for(lock, patience_ / 4, [this] { return stopping_; })) return;
    lock.unlock();

    const Clock::time_point now = Clock::now();
    const auto report = [&](pid_t id, const Suspect& suspect, bool over) {
      const auto length = std::chrono::floor<std::chrono::milliseconds>(now - suspect.since);
      report_({NameOf(id), id, length, over});
    };
    Suspects earlier = std::exchange(suspects, {});
    for (const auto& section : ReaderThread::ListOnline()) {
      const auto known = earlier.extract(section);
      Suspect& suspect = suspects[section] = known ? known.mapped() : Suspect{now};
      if (now - suspect.since >= patience_ && !std::exchange(suspect.reported, true)) {
        report(section.first, suspect, false);
      }
    }
    for (const auto& [section, suspect] : earlier) {
      if (suspect.reported) report(section.first, suspect, true);
    }
  }
}

}  // namespace lull::rcu
