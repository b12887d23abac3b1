#pragma once

#include <array>
#include <boost/intrusive/list.hpp>
#include <boost/intrusive/set.hpp>
#include <cstddef>

#include "server/store/item/clock.h"
#include "server/store/item/item.h"
#include "server/store/memory/memory.h"
#include "server/store/memory/segment.h"

namespace lull::store {

// Where items live: segments, in two first-in first-out queues. For the writer alone.
//
// A segment is open, then queued, then perhaps cleaned. It is retired as soon as it is closed and
// holds no live item. A large item has a segment to itself, and is never copied.
class Log {
 public:
  explicit Log(Memory& memory);
  ~Log();

  size_t live_bytes() const { return live_bytes_; }
  size_t segment_bytes() const { return segment_bytes_; }
  size_t queued_bytes(Queue queue) const { return lanes_[Number(queue)].bytes; }

  // The most memory that appending an item of this size can take.
  size_t AppendCost(size_t item_size) const;
  // Whether an item of this size fits in the queue's open segment, and so takes no memory.
  bool Fits(Queue queue, size_t item_size) const;
  // Claims a place for an item. Follow it with NoteExpiry().
  std::byte* Append(Queue queue, size_t item_size);
  void NoteExpiry(const Item& item);
  // Records that the index has let go of `item`.
  void Drop(Item& item);
  Segment& SegmentOf(const Item& item) const;

  // For cleaning. Both return a queued segment, or null.
  Segment* Oldest(Queue queue);
  Segment* MostDead();
  // Takes a segment out of its queue, and keeps it from being retired until it is put back.
  void Dequeue(Segment& segment);
  // Puts it at the young end of a queue, or retires it if it is empty.
  void Enqueue(Segment& segment, Queue queue);

  // For expiry.
  Segment* SoonestDue() { return by_due_.empty() ? nullptr : &*by_due_.begin(); }
  Time next_due() const { return by_due_.empty() ? kNever : by_due_.begin()->due; }
  void SetDue(Segment& segment, Time due);
  void MakeAllDue(Time now);

 private:
  template <boost::intrusive::list_member_hook<> Segment::*Hook>
  using List = boost::intrusive::list<
      Segment, boost::intrusive::member_hook<Segment, boost::intrusive::list_member_hook<>, Hook>>;

  struct SoonerDue {
    bool operator()(const Segment& a, const Segment& b) const { return a.due < b.due; }
  };
  using DueHook = boost::intrusive::member_hook<Segment, boost::intrusive::set_member_hook<>,
                                                &Segment::due_hook>;

  struct Lane {
    Segment* open = nullptr;
    List<&Segment::queue_hook> queued;  // oldest first
    size_t bytes = 0;                   // of those queued
  };

  static size_t Number(Queue queue) { return static_cast<size_t>(queue); }

  Segment& Adopt(Segment& segment);
  void Close(Segment& segment);
  void Retire(Segment& segment);

  Memory& memory_;
  const size_t max_shared_item_size_;
  std::array<Lane, 2> lanes_;
  List<&Segment::shared_hook> compactable_;  // the queued segments that hold many items
  boost::intrusive::multiset<Segment, DueHook, boost::intrusive::compare<SoonerDue>>
      by_due_;  // all
  size_t live_bytes_ = 0;
  size_t segment_bytes_ = 0;
};

}  // namespace lull::store
