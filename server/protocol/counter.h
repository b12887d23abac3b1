#pragma once

#include <atomic>
#include <cstdint>

namespace lull::protocol {

// A count that one thread raises and any thread reads.
class Counter {
 public:
  void Add(uint64_t amount = 1) { count_.store(value() + amount, std::memory_order_relaxed); }
  uint64_t value() const { return count_.load(std::memory_order_relaxed); }

 private:
  std::atomic<uint64_t> count_ = 0;
};

}  // namespace lull::protocol
