#pragma once

#include <semaphore.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <thread>

namespace lull::store {

// Runs one task at a low priority, each time that its owner asks. They share no lock, so the owner
// never waits for a thread that may not be getting the CPU.
class BackgroundThread {
 public:
  explicit BackgroundThread(std::function<void()> task);
  // Waits for a run that is under way.
  ~BackgroundThread();
  BackgroundThread(const BackgroundThread&) = delete;
  BackgroundThread& operator=(const BackgroundThread&) = delete;

  // While this is false, all that the task uses is the owner's.
  bool busy() const { return busy_.load(std::memory_order_acquire); }
  // It must not be busy().
  void Start();
  std::chrono::nanoseconds cpu_time() const { return cpu_time_.load(std::memory_order_relaxed); }

 private:
  void Serve();

  const std::function<void()> task_;
  sem_t wakeup_{};  // GCC 12's std::binary_semaphore can miss a release
  std::atomic<bool> busy_ = false;
  std::atomic<bool> stopping_ = false;
  std::atomic<std::chrono::nanoseconds> cpu_time_{};
  std::thread thread_;
};

}  // namespace lull::store
