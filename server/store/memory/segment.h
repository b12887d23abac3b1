#pragma once

#include <boost/intrusive/list_hook.hpp>
#include <boost/intrusive/set_hook.hpp>
#include <cstddef>
#include <cstdint>
#include <span>

#include "common/mapping.h"
#include "server/store/item/clock.h"
#include "server/store/item/item.h"

namespace lull::store {

// The two queues of S3-FIFO: new items are on probation in the small one.
enum class Queue : uint8_t { kSmall, kMain };

// A region that items are appended to, and that is freed whole. This header stands at its start,
// and is for the writer alone.
//
//   Segment | Run... | Item...
class Segment {
 public:
  enum class State : uint8_t { kOpen, kQueued, kCleaning, kRetired };

  // The items that start within one 16 KiB stretch. Expiry visits only the runs that are due.
  struct Run {
    uint32_t first_item = 0;  // 0 if there is none
    Time due = kNever;        // no item expires sooner
  };

  // The offset of the first item in a segment that holds just that item.
  static size_t SoleItemOffset() { return HeaderSize(1); }

  static Segment& CreateShared(Region region, Queue queue);
  static Segment& CreateForOneItem(Region region, Queue queue);

  Region region() { return {bytes(), size_}; }
  bool holds_one_item() const { return holds_one_item_; }
  size_t begin() const { return HeaderSize(run_count_); }
  size_t end() const { return end_; }
  size_t room() const { return size_ - end_; }
  size_t live_bytes() const { return live_bytes_; }
  size_t dead_bytes() const { return end_ - begin() - live_bytes_; }
  Item& ItemAt(size_t offset) { return *reinterpret_cast<Item*>(bytes() + offset); }

  // Claims `size` bytes of room().
  std::byte* Append(size_t size);
  void NoteDeath(const Item& item) { live_bytes_ -= item.size(); }
  void Shrink(size_t size) { size_ = size; }

  std::span<Run> runs() { return {reinterpret_cast<Run*>(this + 1), run_count_}; }
  Run& RunOf(const Item& item) { return runs()[OffsetOf(&item) / kRunSize]; }

  template <class Visit>
  void ForEachLive(Visit visit) {
    ForEachLiveBetween(begin(), end_, visit);
  }

  template <class Visit>
  void ForEachLive(const Run& run, Visit visit) {
    if (run.first_item == 0) return;
    ForEachLiveBetween(run.first_item, (run.first_item / kRunSize + 1) * kRunSize, visit);
  }

  // The Log's bookkeeping.
  Queue queue;
  State state = State::kOpen;
  Time due = kNever;  // the earliest of its runs
  boost::intrusive::list_member_hook<> queue_hook;
  boost::intrusive::list_member_hook<> shared_hook;
  boost::intrusive::set_member_hook<> due_hook;

 private:
  static constexpr size_t kRunSize = 16 * 1024;

  Segment(size_t size, size_t run_count, bool holds_one_item, Queue queue);

  // Whole cache lines, since the writer keeps changing the header while readers use the items.
  static size_t HeaderSize(size_t runs) {
    return RoundUp(sizeof(Segment) + runs * sizeof(Run), 64);
  }

  std::byte* bytes() { return reinterpret_cast<std::byte*>(this); }
  size_t OffsetOf(const void* address) { return static_cast<const std::byte*>(address) - bytes(); }

  template <class Visit>
  void ForEachLiveBetween(size_t offset, size_t stop, Visit& visit) {
    while (offset < stop && offset < end_) {
      Item& item = ItemAt(offset);
      offset += item.size();
      if (!item.dead()) visit(item);
    }
  }

  const bool holds_one_item_;
  const size_t run_count_;
  size_t size_;
  size_t end_;
  size_t live_bytes_ = 0;
};

}  // namespace lull::store
