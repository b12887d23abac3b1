#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "server/store/eviction/contents.h"
#include "server/store/eviction/policy.h"
#include "server/store/item/clock.h"
#include "server/store/memory/segment.h"

namespace lull::store {

// The hashes of the keys that a write is working on: its own, and that of its draft's source.
using Pinned = std::array<std::optional<uint64_t>, 2>;

// Empties one segment at a time, in short slices, by copying forward the items that are to stay.
// For the writer alone.
//
// Compaction keeps all of them. Eviction keeps those that are used, fresh, pinned or held by an
// atomic group. If that is nearly all, it spares the segment whole and copies nothing. A segment
// that pins and holds keep is set aside until they end, so that no search comes back to it.
//
// A survivor that finds no room is evicted. If it may not be, the compaction is given up.
class Cleaner {
 public:
  Cleaner(Contents& contents, Policy& policy) : contents_(contents), policy_(policy) {}

  bool busy() const { return victim_ != nullptr; }
  bool evicting() const { return busy() && bar_ > 0; }

  // These two begin on a queued segment, while it is not busy().
  void Compact(Segment& segment);
  void Evict(Policy::Victim victim);
  // False if it would be given up.
  bool CanCompact(const Segment& segment) const;
  // Keeps all that is left in the segment.
  void StopEvicting();

  // Does one slice, while it is busy(). It may move or remove any item that is not pinned, and may
  // wait for a grace period. False if it was only a search, and brought no memory nearer.
  bool Continue(Time now, const Pinned& pinned);

  // For when no segment is queued: gives up the next thing that keeps one from eviction. False if
  // only pins are left.
  bool Concede();
  // After a write or a group: what was kept for it may go again, unless an open group holds it.
  void EndPins();
  bool IsPinnedOrHeld(uint64_t hash, const Pinned& pinned) const;

 private:
  enum class Phase : uint8_t { kWeighing, kSparing, kEmptying };
  // The keys that an open group keeps.
  enum class Holds : uint8_t { kAll, kChanged, kNone };

  void Begin(Segment& segment, unsigned bar);
  void Enter(Phase phase);
  void Finish(Queue queue);
  // Visits the next few items that are not marked dead.
  template <class Visit>
  void Advance(size_t max_items, size_t max_bytes, Visit visit);

  void Weigh(Time now, const Pinned& pinned);
  void Spare();
  bool Empty(Time now, const Pinned& pinned);
  // False if it could neither keep the item nor evict it.
  bool Clean(const Key& key, Item& item, const Pinned& pinned);
  // False if there is no room for it.
  bool Keep(const Key& key, Item& item, Queue queue);

  // The queue that an item is to go on in, or nothing if it is to be evicted.
  std::optional<Queue> FateOf(const Item& item, const Pinned& pinned);
  void Age(const Item& item) const;
  std::optional<Lane> FindRoom(Lane wanted, const Item& item);

  Contents& contents_;
  Policy& policy_;

  Holds holds_ = Holds::kAll;
  Segment* victim_ = nullptr;
  unsigned bar_ = 0;  // as in Policy::Victim, or 0 for compaction
  Phase phase_ = Phase::kEmptying;
  size_t next_offset_ = 0;
  size_t freeable_bytes_ = 0;  // while weighing
  size_t kept_bytes_ = 0;
  size_t pinned_bytes_ = 0;  // of those, what has no other reason to stay
  size_t patience_ = 0;      // the futile bytes at which use and freshness stop counting
  size_t futile_bytes_ = 0;  // of the victims since the last that freed anything much
};

}  // namespace lull::store
