#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "bench/workload.h"

namespace lull::bench {

// Few enough to stay in the first-level cache, which leaves the cost of protection to be seen.
inline constexpr size_t kSlots = 64;

// A table of values, and a way to protect its readers from one writer. A thread uses it through a
// Session. One that has Quiesce() is called there between groups of operations.
template <class S>
concept Scheme = requires(typename S::Session session, size_t slot) {
  session.Get(slot).Verify(slot);
  session.Set(slot, Value());
};

// Values that are overwritten in place, each on a cache line of its own.
class InPlaceTable {
 public:
  InPlaceTable() {
    for (size_t slot = 0; slot < kSlots; ++slot) slots_[slot].value = Value::Of(slot);
  }

  Value& operator[](size_t slot) { return slots_[slot].value; }

 private:
  struct alignas(64) Slot {
    Value value;
  };

  std::array<Slot, kSlots> slots_;
};

// Values that are replaced by publishing a new node. `Hook` is what a scheme needs to retire one.
template <class Hook>
class PointerTable {
 public:
  struct Node : Hook {
    // Spoilt, so that a reader of a node that was freed too soon fails its check.
    ~Node() { *static_cast<volatile uint64_t*>(&value.words[1]) = 0; }

    Value value;
  };

  PointerTable() {
    for (size_t slot = 0; slot < kSlots; ++slot) slots_[slot] = new Node{{}, Value::Of(slot)};
  }
  ~PointerTable() {
    for (const std::atomic<Node*>& slot : slots_) delete slot.load();
  }

  Node* Load(size_t slot) const { return slots_[slot].load(std::memory_order_acquire); }

  // Returns the old node, which the caller must see freed.
  [[nodiscard]] Node* Replace(size_t slot, const Value& value) {
    return slots_[slot].exchange(new Node{{}, value});
  }

  static void Free(Hook* hook) { delete static_cast<Node*>(hook); }

 private:
  alignas(64) std::array<std::atomic<Node*>, kSlots> slots_;
};

}  // namespace lull::bench
