#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>

#include "server/buffers/buffer_budget.h"

namespace lull {

// The part of the buffer budget that tracked keys may take, on all workers together. Thread-safe.
//
// They are held for long, so they get a quarter. Once that is gone, a client that has less than an
// equal share of it may still grow, until all have half. So a greedy one overflows alone.
class TrackingQuota {
 public:
  explicit TrackingQuota(BufferBudget& budget) : budget_(budget) {}

  size_t clients() const { return clients_.load(std::memory_order_relaxed); }
  size_t used() const { return used_.load(std::memory_order_relaxed); }

  void AddClient() { clients_.fetch_add(1, std::memory_order_relaxed); }
  void RemoveClient() { clients_.fetch_sub(1, std::memory_order_relaxed); }

  // For a client that has been charged `held` so far.
  [[nodiscard]] bool TryCharge(size_t bytes, size_t held) {
    const size_t quarter = budget_.limit() / 4;
    const size_t ceiling = held < quarter / std::max<size_t>(clients(), 1) ? 2 * quarter : quarter;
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
  BufferBudget& budget_;
  alignas(64) std::atomic<size_t> used_ = 0;
  std::atomic<size_t> clients_ = 0;
};

}  // namespace lull
