#pragma once

#include <pthread.h>
#include <sched.h>

#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <system_error>
#include <thread>
#include <utility>

namespace lull {

// What a thread is called, in up to 15 bytes, and where it runs.
struct ThreadPlan {
  std::string name;
  std::optional<unsigned> cpu{};  // below CPU_SETSIZE

  // Throws std::runtime_error if the system refuses.
  std::thread Start(std::function<void()> run) const try {
    return std::thread([plan = *this, run = std::move(run)] {
      plan.ApplyToThisThread();
      run();
    });
  } catch (const std::system_error& error) {
    throw std::runtime_error("cannot start thread " + name + ": " + error.code().message());
  }

 private:
  // A CPU that was taken from the process since it was checked leaves the thread unpinned.
  void ApplyToThisThread() const {
    pthread_setname_np(pthread_self(), name.substr(0, 15).c_str());
    if (!cpu) return;
    cpu_set_t set{};
    CPU_SET(*cpu, &set);
    pthread_setaffinity_np(pthread_self(), sizeof set, &set);
  }
};

}  // namespace lull
