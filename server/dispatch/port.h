#pragma once

#include <functional>
#include <mutex>

#include "server/dispatch/job.h"
#include "server/dispatch/writer_thread.h"
#include "server/store/store.h"

namespace lull::dispatch {

// One worker's access to the store: its reader, and its queues to and from the writer.
class Port {
 public:
  // `schedule` is called on any thread, and must make the worker call Service() once the events
  // that are ready now have been handled. It is not called again until then.
  Port(store::Store& store, WriterThread& writer, std::function<void()> schedule);

  // These are for the worker.
  const store::Reader& reader() const { return reader_; }
  void Submit(Job& job);
  // Completes the jobs that have come back, and hands over this turn's jobs with one wake-up.
  void Service();

  // For the writer. Takes all of `jobs`.
  void Return(JobQueue& jobs);

 private:
  void Schedule(std::unique_lock<std::mutex> lock);

  const store::Reader reader_;
  WriterThread& writer_;
  const std::function<void()> schedule_;
  JobQueue outgoing_;
  bool servicing_ = false;

  // Shared with the writer. Reads never come here.
  alignas(64) std::mutex mutex_;
  JobQueue returned_;
  bool scheduled_ = false;
};

}  // namespace lull::dispatch
