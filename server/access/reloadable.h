#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <utility>

namespace lull {

// A constant that can be swapped for another while threads use it. Thread-safe.
template <class T>
class Reloadable {
 public:
  // One thread's hold on it. Between reloads, using it takes no lock and writes nothing.
  class Follower {
   public:
    explicit Follower(const Reloadable& source) : source_(source) {}

    const T& get() {
      if (const uint64_t generation = source_.generation_; generation != seen_) {
        value_ = source_.get();
        seen_ = generation;
      }
      return *value_;
    }

   private:
    const Reloadable& source_;
    uint64_t seen_ = 0;
    std::shared_ptr<const T> value_;
  };

  explicit Reloadable(T value) { Replace(std::move(value)); }

  std::shared_ptr<const T> get() const {
    const std::lock_guard lock(mutex_);
    return value_;
  }

  void Replace(T value) {
    const std::lock_guard lock(mutex_);
    value_ = std::make_shared<const T>(std::move(value));
    ++generation_;
  }

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const T> value_;
  alignas(64) std::atomic<uint64_t> generation_ = 0;
};

}  // namespace lull
