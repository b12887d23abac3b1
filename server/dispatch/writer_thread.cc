#include "server/dispatch/writer_thread.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "server/dispatch/port.h"
#include "server/store/writer.h"

namespace lull::dispatch {
namespace {

// Results go back in groups, to save wake-ups, but no job waits for more than this many others.
constexpr size_t kMaxJobsPerReturn = 64;
// Keeps a far-off expiry from overflowing the wait.
constexpr std::chrono::milliseconds kLongestSleep = std::chrono::hours(1);

}  // namespace

WriterThread::WriterThread(store::Store& store, Follower* follower)
    : follower_(follower),
      writer_(std::make_unique<store::Writer>(store, [this] { Wake(std::unique_lock(mutex_)); })) {}

WriterThread::~WriterThread() { Stop(); }

void WriterThread::Start(const ThreadPlan& plan) {
  thread_ = plan.Start([this] { Run(); });
}

void WriterThread::Submit(JobQueue& jobs) {
  queue_depth_.fetch_add(jobs.size(), std::memory_order_relaxed);
  std::unique_lock lock(mutex_);
  inbox_.splice_after(inbox_.last(), jobs);
  Wake(std::move(lock));
}

void WriterThread::Stop() {
  if (!thread_.joinable()) return;
  std::unique_lock lock(mutex_);
  stopping_ = true;
  Wake(std::move(lock));
  thread_.join();
}

void WriterThread::Run() {
  JobQueue jobs;
  store::Time upkeep_at = writer_->now();  // for what was there before the start
  while (!jobs.empty() || Await(upkeep_at, jobs)) {
    // A slice for each job keeps upkeep in step with the load. Between slices, new jobs get a turn.
    size_t slices = jobs.empty() ? 1 : ApplySome(jobs);
    writer_->ReadClock();
    do {
      upkeep_at = writer_->Maintain();
    } while (--slices > 0 && upkeep_at <= writer_->now());
    upkeep_at = std::min(upkeep_at, UpdateFollower());
    writer_->Report();
  }
}

bool WriterThread::Await(store::Time upkeep_at, JobQueue& jobs) {
  std::unique_lock lock(mutex_);
  const auto roused = [this] { return roused_ || stopping_; };
  if (upkeep_at == store::kNever) {
    wakeup_.wait(lock, roused);
  } else if (upkeep_at > writer_->now()) {
    wakeup_.wait_for(lock, std::min(upkeep_at - writer_->now(), kLongestSleep), roused);
  }
  roused_ = false;
  jobs.swap(inbox_);
  return !jobs.empty() || !stopping_;
}

size_t WriterThread::ApplySome(JobQueue& jobs) {
  Port* const port = jobs.front().origin;
  JobQueue applied;
  while (!jobs.empty() && jobs.front().origin == port && applied.size() < kMaxJobsPerReturn) {
    Job& job = jobs.front();
    jobs.pop_front();
    job.Apply(*writer_);
    applied.push_back(job);
  }
  // A client that has its answer must find the write in the figures too.
  const size_t count = applied.size();
  writer_->Report();
  UpdateFollower();
  queue_depth_.fetch_sub(count, std::memory_order_relaxed);
  port->Return(applied);
  return count;
}

store::Time WriterThread::UpdateFollower() {
  return follower_ != nullptr ? follower_->CatchUp(*writer_) : store::kNever;
}

// Notifying costs a system call only if the thread sleeps.
void WriterThread::Wake(std::unique_lock<std::mutex> lock) {
  const bool was_roused = std::exchange(roused_, true);
  lock.unlock();
  if (!was_roused) wakeup_.notify_one();
}

}  // namespace lull::dispatch
