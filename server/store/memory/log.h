#pragma once

#include <array>
#include <boost/intrusive/list.hpp>
#include <boost/intrusive/set.hpp>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "server/store/item/clock.h"
#include "server/store/item/item.h"
#include "server/store/memory/memory.h"
#include "server/store/memory/segment.h"

namespace lull::store {

// The open segment that an item is appended to. Each queue has one for each way of coming.
struct Lane {
  // The last two keep their place in the queue. At its young end, items that lie among short-lived
  // ones would never come to its head.
  enum class Way : uint8_t { kAppended, kCompacted, kCompressed };
  static constexpr size_t kWays = 3;

  bool keeps_place() const { return way != Way::kAppended; }

  Queue queue;
  Way way = Way::kAppended;
};

// Where items live: segments, in three first-in first-out queues. No call looks at more than a few
// segments. For the writer alone.
//
// A segment is open, then queued, then perhaps cleaned. It is retired as soon as it is closed and
// holds no live item. A large item has a segment to itself, and is never copied.
class Log {
 public:
  // A segment's grade is its dead share, counted in these parts and rounded down.
  static constexpr unsigned kGrades = 64;
  // By PlaceOf().
  static constexpr auto kLanes = [] {
    std::array<Lane, kQueues * Lane::kWays> lanes{};
    for (size_t place = 0; place < lanes.size(); ++place) {
      lanes[place] = {static_cast<Queue>(place % kQueues), static_cast<Lane::Way>(place / kQueues)};
    }
    return lanes;
  }();

  explicit Log(Memory& memory);
  ~Log();

  // A large item counts with all of its pages.
  size_t live_bytes() const { return live_bytes_; }
  // Those, and their share of the margins that no compaction can free: the headers of closed
  // segments, and the ends that the next item did not fit.
  size_t LiveBytesWithMargins() const { return all_.WithMargins(live_bytes_); }
  // The same, for so many live bytes in the kept queue.
  size_t WithKeptMargins(size_t live_bytes) const { return kept_.WithMargins(live_bytes); }
  size_t segment_bytes() const { return all_.segment_bytes; }
  size_t queued_bytes(Queue queue) const { return queue_bytes_[Number(queue)]; }

  // Eviction's time, which is the bytes that clients have written.
  uint64_t clock() const { return clock_; }
  void Advance(size_t bytes) { clock_ += bytes; }
  uint64_t WaitOf(const Segment& queued) const { return clock_ - queued.queued_at; }

  bool IsLarge(size_t item_size) const { return item_size > max_shared_item_size_; }
  // The most memory that appending an item of this size can take.
  size_t AppendCost(size_t item_size) const;
  // Whether an item of this size fits in the lane's open segment, and so takes no memory.
  bool Fits(Lane lane, size_t item_size) const;
  // Claims a place for an item. Follow it with NoteExpiry().
  std::byte* Append(Lane lane, Database database, size_t item_size);
  // The same, for what is to take the place of `item`.
  std::byte* AppendSuccessor(Lane lane, const Item& item, size_t successor_size);
  void NoteExpiry(const Item& item);
  // The bytes that an item counts for.
  size_t FootprintOf(size_t item_size) const {
    return IsLarge(item_size) ? AppendCost(item_size) : item_size;
  }
  size_t FootprintOf(const Item& item) const { return FootprintOf(item.size()); }
  // Records that the index has let go of `item`.
  void Drop(Item& item);
  Segment& SegmentOf(const Item& item) const;

  // Takes all of a database's items for dead. Each segment learns of it in its turn.
  void Flush(Database database);
  bool flushing() const { return !by_flush_.empty() && by_flush_.front().flushes_seen < flushes_; }
  // Tells one more segment, while flushing().
  void ContinueFlush() { Settle(by_flush_.front()); }

  // For cleaning, from among the queued segments. Null if there are none.
  Segment* Oldest(Queue queue) {
    auto& queued = queues_[Number(queue)];
    return queued.empty() ? nullptr : &*queued.begin();
  }
  // The one that a random number leads to.
  Segment* Pick(uint64_t random) const;
  Segment* PickEvictable(uint64_t random) const {
    return evictable_queued_.empty() ? nullptr
                                     : evictable_queued_[random % evictable_queued_.size()];
  }
  // One of the highest grade among those that hold many items, or null if that is below `least`.
  Segment* MostDead(unsigned least);
  // Takes a segment out of its queue, and keeps it from being retired until it is put back.
  void Dequeue(Segment& segment);
  // These put it at the young end of a queue, or where it was. They retire it if it is empty.
  void Enqueue(Segment& segment, Queue queue);
  void PutBack(Segment& segment);
  // Like Enqueue(), but keeps it out of the queue until an item in it dies, or until the next call.
  void SetAside(Segment& segment, Queue queue);
  // These return false if there was none.
  bool ReturnSetAside();
  bool CloseOpenSegments();

  // For compression. A closed segment with a pending run is listed. The last few in the small queue
  // are left for a while, since new items are the most likely to be read or replaced.
  void MarkPending(const Item& item);
  // Of the others, the one whose items will stay longest: the newest, and from the small queue only
  // if there is no other. Null if there is none.
  Segment* NextPending();
  void UnlistPending(Segment& segment);

  // For expiry.
  Segment* SoonestDue() { return by_due_.empty() ? nullptr : &*by_due_.begin(); }
  Time next_due() const { return by_due_.empty() ? kNever : by_due_.begin()->due; }
  void SetDue(Segment& segment, Time due);

 private:
  template <boost::intrusive::list_member_hook<> Segment::*Hook>
  using List = boost::intrusive::list<
      Segment, boost::intrusive::member_hook<Segment, boost::intrusive::list_member_hook<>, Hook>>;

  template <auto Field>
  struct Ascending {
    bool operator()(const Segment& a, const Segment& b) const { return a.*Field < b.*Field; }
  };
  template <auto Field, boost::intrusive::set_member_hook<> Segment::*Hook>
  using SortedBy = boost::intrusive::multiset<
      Segment, boost::intrusive::member_hook<Segment, boost::intrusive::set_member_hook<>, Hook>,
      boost::intrusive::compare<Ascending<Field>>>;

  // What some segments take.
  struct Extent {
    size_t segment_bytes = 0;
    size_t margin_bytes = 0;

    size_t WithMargins(size_t live_bytes) const;
  };

  static size_t PlaceOf(Lane lane) {
    return Number(lane.queue) + static_cast<size_t>(lane.way) * kQueues;
  }
  std::vector<Segment*>& PeersOf(const Segment& segment) {
    return segment.kept() ? kept_queued_ : evictable_queued_;
  }
  // Counts a segment's bytes in, or with a `sign` of -1, out.
  void Count(const Segment& segment, Extent extent, int sign);

  Segment& Adopt(Segment& segment);
  void Close(Segment& segment, Lane lane);
  void ListPending(Segment& segment);
  void Return(Segment& segment);
  void Settle(Segment& segment);
  void NoteDeaths(Segment& segment);
  void Grade(Segment& segment);
  void Ungrade(Segment& segment);
  void Retire(Segment& segment);

  Memory& memory_;
  const size_t max_shared_item_size_;
  std::array<Segment*, kLanes.size()> open_{};
  std::array<SortedBy<&Segment::queued_at, &Segment::queue_hook>, kQueues> queues_;
  std::array<size_t, kQueues> queue_bytes_{};
  // These two are in no order.
  std::vector<Segment*> evictable_queued_;
  std::vector<Segment*> kept_queued_;
  std::array<List<&Segment::grade_hook>, kGrades> by_grade_;
  List<&Segment::grade_hook> set_aside_;
  std::array<List<&Segment::pending_hook>, kQueues> pending_;  // oldest first
  // These two have every segment.
  List<&Segment::flush_hook> by_flush_;  // first those that have seen the fewest
  SortedBy<&Segment::due, &Segment::due_hook> by_due_;

  uint64_t clock_ = 0;
  uint64_t flushes_ = 0;
  std::array<uint64_t, kDatabases> last_flush_{};
  std::array<size_t, kDatabases> live_by_database_{};
  size_t live_bytes_ = 0;
  Extent all_;
  Extent kept_;
};

}  // namespace lull::store
