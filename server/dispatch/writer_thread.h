#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <memory>
#include <mutex>
#include <thread>

#include "common/threads.h"
#include "server/dispatch/job.h"
#include "server/store/store.h"

namespace lull::dispatch {

// Keeps up with the writer, on its thread.
class Follower {
 public:
  // Called after changes, before they are acknowledged. Returns when to call it again at the
  // latest.
  virtual store::Time CatchUp(store::Writer& writer) = 0;

 protected:
  ~Follower() = default;
};

// The one thread that changes the store. It applies jobs in the order submitted, does the store's
// upkeep between them, and sleeps when there is neither. Thread-safe.
class WriterThread {
 public:
  explicit WriterThread(store::Store& store, Follower* follower = nullptr);
  // Frees every item, so reading must have stopped.
  ~WriterThread();

  // Until Start(), this is the caller's to use.
  store::Writer& writer() { return *writer_; }
  void Start(const ThreadPlan& plan = {"lull-writer"});

  // Takes all of `jobs`.
  void Submit(JobQueue& jobs);
  // Finishes the queued jobs and ends the thread. Ports must outlive this call.
  void Stop();

  size_t queue_depth() const { return queue_depth_.load(std::memory_order_relaxed); }

 private:
  void Run();
  // Waits for jobs until `upkeep_at`. False when it is time to stop.
  bool Await(store::Time upkeep_at, JobQueue& jobs);
  // Applies and returns the first few jobs, all from one port. Returns how many.
  size_t ApplySome(JobQueue& jobs);
  store::Time UpdateFollower();
  void Wake(std::unique_lock<std::mutex> lock);

  std::mutex mutex_;
  std::condition_variable wakeup_;
  JobQueue inbox_;
  bool roused_ = false;  // something has happened since the thread last looked
  bool stopping_ = false;
  std::atomic<size_t> queue_depth_ = 0;

  Follower* const follower_;
  const std::unique_ptr<store::Writer> writer_;
  std::thread thread_;
};

}  // namespace lull::dispatch
