#include "server/store/compression/background_thread.h"

#include <sched.h>
#include <unistd.h>

#include <ctime>
#include <utility>

#include "common/threads.h"

namespace lull::store {
namespace {

// A tenth of a CPU that a worker wants too. With SCHED_IDLE, a busy cache would never compress.
constexpr int kNiceness = 10;

// Where either is refused, the thread merely competes.
void GiveWayToOtherThreads() {
  const sched_param parameters{};
  sched_setscheduler(0, SCHED_BATCH, &parameters);
  [[maybe_unused]] const int niceness = nice(kNiceness);
}

std::chrono::nanoseconds ThreadCpuTime() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

}  // namespace

BackgroundThread::BackgroundThread(std::function<void()> task) : task_(std::move(task)) {
  sem_init(&wakeup_, 0, 0);
  thread_ = ThreadPlan{"lull-compress"}.Start([this] { Serve(); });
}

BackgroundThread::~BackgroundThread() {
  stopping_.store(true, std::memory_order_relaxed);
  sem_post(&wakeup_);
  thread_.join();
  sem_destroy(&wakeup_);
}

void BackgroundThread::Start() {
  busy_.store(true, std::memory_order_relaxed);
  sem_post(&wakeup_);
}

void BackgroundThread::Serve() {
  GiveWayToOtherThreads();
  for (;;) {
    if (sem_wait(&wakeup_) != 0) continue;  // a signal
    if (stopping_.load(std::memory_order_relaxed)) return;
    task_();
    cpu_time_.store(ThreadCpuTime(), std::memory_order_relaxed);
    busy_.store(false, std::memory_order_release);
  }
}

}  // namespace lull::store
