#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>

#include "server/buffers/buffer_budget.h"

namespace lull {

// The part of the buffer budget that tracked keys may take, on all workers together. Thread-safe.
//
// They never give way, so they leave room for the longest request: by default they get a quarter.
// Once that is gone, a client that has less than an equal share of it may still grow, until all
// have half as much again. So a greedy one overflows alone.
class TrackingQuota {
 public:
  TrackingQuota(BufferBudget& budget, size_t max_value_size)
      : budget_(budget), usual_(RoomBesideARequest(budget.limit(), max_value_size) / 2) {}

  size_t clients() const { return clients_.load(std::memory_order_relaxed); }
  size_t used() const { return used_.load(std::memory_order_relaxed); }

  void AddClient() { clients_.fetch_add(1, std::memory_order_relaxed); }
  void RemoveClient() { clients_.fetch_sub(1, std::memory_order_relaxed); }

  // For a client that has been charged `held` so far.
  [[nodiscard]] bool TryCharge(size_t bytes, size_t held) {
    const bool is_modest = held < usual_ / std::max<size_t>(clients(), 1);
    const size_t ceiling = is_modest ? usual_ / 2 * 3 : usual_;
    const size_t total = used_.fetch_add(bytes, std::memory_order_relaxed) + bytes;
    if (total <= ceiling && budget_.TryCharge(bytes)) return true;
    used_.fetch_sub(bytes, std::memory_order_relaxed);
    return false;
  }

  void Refund(size_t bytes) {
    used_.fetch_sub(bytes, std::memory_order_relaxed);
    budget_.Refund(bytes);
  }

 private:
  // A large block has three quarters of the budget to fit in, and may be rounded up by a quarter.
  static size_t RoomBesideARequest(size_t limit, size_t max_value_size) {
    return limit / 4 * 3 - std::clamp(max_value_size / 4 * 5, limit / 4, limit / 8 * 5);
  }

  BufferBudget& budget_;
  const size_t usual_;
  alignas(64) std::atomic<size_t> used_ = 0;
  std::atomic<size_t> clients_ = 0;
};

}  // namespace lull
