#pragma once

#include <algorithm>
#include <array>
#include <boost/intrusive/list_hook.hpp>
#include <boost/intrusive/set_hook.hpp>
#include <climits>
#include <cstddef>
#include <cstdint>
#include <span>

#include "common/mapping.h"
#include "server/store/item/clock.h"
#include "server/store/item/item.h"

namespace lull::store {

// The two queues of S3-FIFO: new items are on probation in the small one. The third is for the
// items that may not be evicted. It is compacted and swept, but the policy never looks at it.
enum class Queue : uint8_t { kSmall, kMain, kKept };

inline constexpr size_t kQueues = 3;

inline size_t Number(Queue queue) { return static_cast<size_t>(queue); }

// A region that items are appended to, and that is freed whole. This header stands at its start,
// and is for the writer alone.
//
//   Segment | Run... | Item...
class Segment {
 public:
  enum class State : uint8_t { kOpen, kQueued, kCleaning, kSetAside, kRetired };

  static constexpr size_t kRunSize = 16 * 1024;

  // The items that start within one stretch of kRunSize. The runs form a binary tree, laid out as a
  // heap is, so that expiry finds one that is due without looking at the others.
  struct Run {
    uint32_t first_item = 0;  // 0 if there is none
    bool pending = false;     // it may have items that compression has yet to look at
    Time due = kNever;        // none of its items needs the sweep sooner
    Time due_below = kNever;  // the earliest of its own and its descendants'
  };

  // The offset of the first item in a segment that holds just that item.
  static size_t SoleItemOffset() { return HeaderSize(1); }

  static Segment& CreateShared(Region region, Queue queue);
  static Segment& CreateForOneItem(Region region, Queue queue);

  Region region() { return {bytes(), size_}; }
  size_t size() const { return size_; }
  bool holds_one_item() const { return holds_one_item_; }
  // This never changes, whichever queue it goes on in.
  bool kept() const { return queue == Queue::kKept; }
  size_t begin() const { return begin_; }
  size_t end() const { return end_; }
  size_t room() const { return size_ - end_; }
  size_t used_bytes() const { return end_ - begin_; }
  size_t live_bytes() const { return live_bytes_; }
  size_t dead_bytes() const { return used_bytes() - live_bytes_; }
  Item& ItemAt(size_t offset) { return *reinterpret_cast<Item*>(bytes() + offset); }

  // Claims `size` bytes of room().
  std::byte* Append(Database database, size_t size);
  void NoteDeath(const Item& item);
  // Takes all of a database's items for dead, without marking them.
  void NoteFlush(Database database);
  void Shrink(size_t size) { size_ = size; }

  Run& RunOf(const Item& item) { return runs()[OffsetOf(&item) / kRunSize]; }
  // Null if there is none.
  Run* FirstPendingRun();

  Time next_due() { return runs().empty() ? kNever : runs().front().due_below; }
  // Makes the item's run due no later than `time`.
  void NoteDue(const Item& item, Time time);
  // The run that next_due() comes from. That must not be kNever.
  Run& SoonestRun();
  void SetDue(Run& run, Time time);

  // These visit the items that are not marked dead, and return how many they looked at.
  template <class Visit>
  int ForEachIn(const Run& run, Visit visit, int limit = INT_MAX) {
    if (run.first_item == 0) return 0;
    const size_t stop = std::min(end_, (run.first_item / kRunSize + 1) * kRunSize);
    int count = 0;
    for (size_t offset = run.first_item; offset < stop && count < limit; ++count) {
      Item& item = ItemAt(offset);
      offset += item.size();
      if (!item.dead()) visit(item);
    }
    return count;
  }

  // A few dozen items, from all over the segment.
  template <class Visit>
  int ForSample(Visit visit) {
    constexpr size_t kPlaces = 8;
    constexpr int kItemsAtEach = 6;
    int count = 0;
    for (size_t run = 0; run < run_count_; run += (run_count_ + kPlaces - 1) / kPlaces) {
      count += ForEachIn(runs()[run], visit, kItemsAtEach);
    }
    return count;
  }

  // The Log's bookkeeping.
  Queue queue;
  Queue pending_in = Queue::kSmall;  // the queue that it had when it was listed as pending
  State state = State::kOpen;
  uint8_t grade = 0;          // its dead share, in Log::kGrades
  uint32_t place = 0;         // among its queued peers
  size_t regrade_at = 0;      // the live bytes at which the grade rises
  uint64_t queued_at = 0;     // by Log::clock()
  uint64_t flushes_seen = 0;  // how many its counts allow for
  Time due = kNever;          // no later than next_due()
  boost::intrusive::set_member_hook<> queue_hook;
  boost::intrusive::list_member_hook<> grade_hook;
  boost::intrusive::list_member_hook<> flush_hook;
  boost::intrusive::list_member_hook<> pending_hook;
  boost::intrusive::set_member_hook<> due_hook;

 private:
  Segment(size_t size, size_t max_runs, bool holds_one_item, Queue queue);

  // Whole cache lines, since the writer keeps changing the header while readers use the items.
  static size_t HeaderSize(size_t runs) {
    return RoundUp(sizeof(Segment) + runs * sizeof(Run), 64);
  }

  std::byte* bytes() { return reinterpret_cast<std::byte*>(this); }
  size_t OffsetOf(const void* address) { return static_cast<const std::byte*>(address) - bytes(); }
  // Those that have been reached.
  std::span<Run> runs() { return {reinterpret_cast<Run*>(this + 1), run_count_}; }
  Time DueBelow(size_t run) { return run < run_count_ ? runs()[run].due_below : kNever; }

  const bool holds_one_item_;
  const size_t begin_;
  size_t run_count_ = 0;
  size_t size_;
  size_t end_;
  size_t live_bytes_ = 0;
  std::array<uint32_t, kDatabases> live_by_database_{};
};

}  // namespace lull::store
