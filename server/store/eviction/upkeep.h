#pragma once

#include <cstddef>
#include <cstdint>

#include "server/store/eviction/ceiling.h"
#include "server/store/eviction/cleaner.h"
#include "server/store/eviction/contents.h"
#include "server/store/eviction/policy.h"
#include "server/store/eviction/sweeper.h"
#include "server/store/eviction/tree_evictor.h"
#include "server/store/eviction/work.h"
#include "server/store/item/clock.h"

namespace lull::store {

// Keeps memory free for writes: decides what to free next, and who waits for it. For the writer
// alone. Any call but the const ones may move or remove items, and may wait for a grace period.
//
// Idle time keeps some headroom. Where that falls behind, each write pays for slices in proportion
// to its size, so that none meets a full memory and has to free a whole segment itself. What is
// flushed, dead or expired is freed first, and nothing is evicted while live items and the index
// fill less than four fifths of the memory, unless a write cannot fit otherwise.
class Upkeep {
 public:
  // A write that cannot go on until there is room.
  struct Demand {
    size_t bytes = 0;   // to be unused
    size_t growth = 0;  // of the live bytes, once it is done
    Pinned pinned{};
    size_t nodes = SIZE_MAX;  // that will do in place of the bytes, if they are free or cooling
  };

  Upkeep(Contents& contents, Policy& policy)
      : contents_(contents), policy_(policy), sweeper_(contents), cleaner_(contents, policy) {}

  bool Fits(size_t bytes, Ceiling ceiling) const {
    return contents_.UnevictableBytes() + bytes <= BytesUnder(ceiling, contents_.memory());
  }
  // The unused bytes that it aims for.
  size_t Headroom() const;
  // The most that pinned items and a new one may take together.
  size_t MaxPinnedBytes() const;
  // Whether eviction is allowed, once the live bytes have grown by so many.
  bool IsCrowded(Time now, size_t growth) const;
  // Whether to take so many bytes might make a cache evict that has never had to.
  bool WouldBeginToEvict(Time now, size_t bytes) const;

  // Does one slice of idle-time work. Returns when there will be more, or kNever.
  Time Step(Time now);
  // For a write that has stored an item.
  void Pay(Time now, size_t item_size, uint64_t hash);
  // Stops once enough is retired, so a slow reader delays writes but evicts nothing. False if
  // nothing more can be freed.
  [[nodiscard]] bool MakeRoom(Time now, const Demand& demand);
  // Whether so many more unevictable bytes stay under the ceiling, once as many expired items are
  // gone as that takes. It moves and evicts nothing.
  [[nodiscard]] bool SweepToFit(Time now, size_t bytes, Ceiling ceiling);
  // Waits for a grace period, and frees nodes, if those that are cooling take so many bytes.
  bool AwaitNodes(size_t least_bytes);
  void EndGroup() { cleaner_.EndPins(); }

 private:
  // Little enough to go unnoticed in one write: some tenths of a millisecond.
  static constexpr Work kMostSearch = Work{64} * 1024;

  // With less unused than this, the next write may have to MakeRoom().
  size_t LowWater() const;

  // Does one slice. False if there is nothing that it may free.
  bool Free(Time now, const Demand& demand, bool urgent);
  bool Begin(Time now, const Demand& demand, bool urgent);
  unsigned GradeBeforeEvicting() const;
  // Begins on the most dead segment, if it has that grade.
  bool Compact(unsigned least_grade);
  bool Sweep(Time now);
  bool Tidy();
  bool GatherNodes();
  void NoteSearch(Work work, bool productive, bool urgent);
  bool EvictTree(Time now, const Segment* victim, const Demand& demand, bool urgent);
  bool CompactIfSparse();

  Contents& contents_;
  Policy& policy_;
  Sweeper sweeper_;
  Cleaner cleaner_;
  TreeEvictor tree_evictor_{contents_, cleaner_};

  Work debt_ = 0;
  // What urgent slices may yet spend on segments that free nothing. Freeing earns it back.
  Work search_allowance_ = kMostSearch;
  size_t swept_in_vain_ = 0;  // bytes, since a segment was last freed or cleaned
  bool evicting_for_demand_ = false;
};

}  // namespace lull::store
