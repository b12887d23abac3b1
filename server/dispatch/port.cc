#include "server/dispatch/port.h"

#include <utility>

#include "server/rcu/reader_thread.h"

namespace lull::dispatch {

Port::Port(store::Store& store, WriterThread& writer, std::function<void()> schedule)
    : reader_(store), writer_(writer), schedule_(std::move(schedule)) {}

void Port::Submit(Job& job) {
  job.origin = this;
  outgoing_.push_back(job);
}

void Port::Flush() {
  if (has_unflushed()) writer_.Submit(outgoing_);
}

void Port::Collect() {
  JobQueue completed;
  {
    const std::lock_guard lock(mutex_);
    completed.swap(returned_);
  }
  while (!completed.empty()) {
    Job& job = completed.front();
    completed.pop_front();
    job.Complete();
    rcu::ReaderThread::Current()->GoOffline();
  }
}

void Port::Return(JobQueue& jobs) {
  std::unique_lock lock(mutex_);
  const bool scheduled = !returned_.empty();
  returned_.splice_after(returned_.last(), jobs);
  lock.unlock();
  if (!scheduled) schedule_();
}

}  // namespace lull::dispatch
