#include "server/dispatch/port.h"

#include <utility>

#include "server/rcu/reader_thread.h"

namespace lull::dispatch {

Port::Port(store::Store& store, WriterThread& writer, std::function<void()> schedule)
    : reader_(store), writer_(writer), schedule_(std::move(schedule)) {}

void Port::Submit(Job& job) {
  job.origin = this;
  outgoing_.push_back(job);
  if (outgoing_.size() == 1 && !servicing_) Schedule(std::unique_lock(mutex_));
}

void Port::Service() {
  JobQueue completed;
  {
    const std::lock_guard lock(mutex_);
    completed.swap(returned_);
    scheduled_ = false;
  }
  servicing_ = true;
  while (!completed.empty()) {
    Job& job = completed.front();
    completed.pop_front();
    job.Complete();
    rcu::ReaderThread::Current()->GoOffline();
  }
  servicing_ = false;
  if (!outgoing_.empty()) writer_.Submit(outgoing_);
}

void Port::Return(JobQueue& jobs) {
  std::unique_lock lock(mutex_);
  returned_.splice_after(returned_.last(), jobs);
  Schedule(std::move(lock));
}

void Port::Schedule(std::unique_lock<std::mutex> lock) {
  const bool was_scheduled = std::exchange(scheduled_, true);
  lock.unlock();
  if (!was_scheduled) schedule_();
}

}  // namespace lull::dispatch
