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
  // `schedule` is called on the writer thread, and must make the worker call Collect(). It is not
  // called again until then.
  Port(store::Store& store, WriterThread& writer, std::function<void()> schedule);

  // These are for the worker.
  const store::Reader& reader() const { return reader_; }
  void Submit(Job& job);
  // Hands over the submitted jobs with one wake-up. Call it once a turn of the event loop.
  void Flush();
  bool has_unflushed() const { return !outgoing_.empty(); }
  // Completes the jobs that have come back.
  void Collect();

  // For a job that is being applied.
  bool writer_has_other_jobs() const { return writer_.queue_depth() > 1; }
  // For the writer. Takes all of `jobs`.
  void Return(JobQueue& jobs);

 private:
  const store::Reader reader_;
  WriterThread& writer_;
  const std::function<void()> schedule_;
  JobQueue outgoing_;

  // Shared with the writer. Reads never come here.
  alignas(64) std::mutex mutex_;
  JobQueue returned_;
};

}  // namespace lull::dispatch
