#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "server/store/collections/tree_edit.h"
#include "server/store/eviction/ceiling.h"
#include "server/store/eviction/contents.h"
#include "server/store/eviction/policy.h"
#include "server/store/eviction/upkeep.h"
#include "server/store/eviction/work.h"
#include "server/store/item/change.h"
#include "server/store/item/clock.h"
#include "server/store/item/entry.h"
#include "server/store/item/key.h"
#include "server/store/memory/memory.h"
#include "server/store/operations.h"
#include "server/store/store.h"
#include "server/store/view.h"

namespace lull::store {

class Compression;

// The right to change a Store, and the owner of its items. There is one, used by one thread at a
// time and outside any ReadScope. It is destroyed only after reading has stopped.
//
// A change is visible to readers when its call returns. A write that needs memory evicts, though
// never its own key, and waits for a grace period if it must. One that stores nothing evicts
// nothing. Any change may move or remove other items, so it ends the life of every Entry found
// before it, and its arguments must not point into one. Finding a key's item counts as use of it.
//
// A write that does not fit beside the items that may not be evicted is kNoRoom, and changes
// nothing.
class Writer {
 public:
  class AtomicGroup;

  // `on_reclaimable` is called on another thread when Maintain() has memory to free.
  Writer(Store& store, std::function<void()> on_reclaimable);
  ~Writer();

  // Operations run at the time that was last read here, or after a wait.
  void ReadClock();
  Time now() const { return now_; }
  View view() { return {store_.published_, reader_state_, now_, View::Thread::kWriter}; }

  WriteResult Set(const Key& key, std::string_view value, const SetOptions& options = {});
  // A collection that is out of the key's sight goes only if there is no condition.
  WriteResult Delete(const Key& key, Condition condition = {});
  // For a write that has found no item, and so does nothing. Its client takes the old value for
  // gone, so it must be: from watchers' copies too, and from the hands of a loader.
  void ConfirmAbsent(const Key& key) { Delete(key, {Condition::Kind::kIfPresent}); }
  // Changes the expiry and keeps the version.
  WriteResult Touch(const Key& key, Time expires_at);
  // Adds to a signed decimal counter. A missing one starts from 0 and gets `expires_at`.
  IncrementResult Increment(const Key& key, int64_t delta, Time expires_at = kNever);
  // Gives the lease to the caller if the terms leave one open. Returns the item's version, which is
  // the condition to fill it on, or 0. Any new value, invalidation or removal voids the lease.
  Version GrantLease(const Key& key, const LeaseTerms& terms);
  // Ends a lease unfilled, so that the next caller wins it. False if it has ended already.
  bool ReleaseLease(const Key& key, Version version);
  // Marks an item stale, under a new version and with no lease. It may get a new expiry too.
  WriteResult Invalidate(const Key& key, Condition condition, std::optional<Time> expires_at);
  // Does one short slice. By the last, every matching key that was there before the first is gone.
  void Continue(PrefixRemoval& removal);
  // These return how many items they removed. The memory follows within moments.
  size_t Flush(Database database);
  size_t FlushAll();
  // Flushes at a later time, in place of any flush that was put off before. kNever cancels it.
  void FlushAt(Database database, Time time) { pending_flush_ = {database, time}; }

  // While this is false, the next write or group is not kNoRoom.
  bool may_refuse() const { return contents_.has_kept_items(); }
  // Whether there is room for so many more unevictable bytes. It may remove expired items, but
  // leaves all others where they are.
  [[nodiscard]] bool Admits(size_t growth, Ceiling ceiling = Ceiling::kNewData);
  // For a Set() that must be answered before it is done. After true, it is not kNoRoom.
  [[nodiscard]] bool PrepareToSet(const Key& key, std::string_view value,
                                  const SetOptions& options);
  // The same for a Touch(), which it does at once if that could be refused.
  [[nodiscard]] bool PrepareToTouch(const Key& key, Time expires_at) {
    return !may_refuse() || expires_at <= now_ ||
           Touch(key, expires_at).outcome != Outcome::kNoRoom;
  }
  // Adds a Set() to what a group is to Admit(), as if its condition held.
  void AddToForecast(Forecast& forecast, const Key& key, std::string_view value,
                     const SetOptions& options);

  // These bring back an earlier process's items, before reading begins. The first comes first, and
  // is given a version above all that the process used.
  void ResumeAfter(Version ceiling);
  // The draft has its version. Nothing is evicted: without room, the outcome is kConflict. It is
  // kAbsent for an item that has expired or is there already.
  Outcome Restore(const Key& key, const Draft& draft, unsigned heat);
  // Whether a value of this size may be restored compressed. If so, its dictionary comes first, and
  // gets a new number unless there is no room for it.
  bool MayRestoreCompressed(size_t original_size);
  std::optional<DictionaryNumber> RestoreDictionary(std::string_view content);
  // About how many bytes of items and index that can still take.
  size_t RoomToRestore();

  // Null for none.
  void set_listener(ChangeListener* listener) { contents_.set_listener(listener); }

  // Placeholders are not counted.
  size_t size(Database database) const { return contents_.size(database); }
  // All the upkeep done so far, by writes and by Maintain().
  Work work() const { return contents_.work(); }
  // Whether the item differs from what was observed, or an absent one came and was deleted. It
  // misses one that came and left in another way, and an expiry that was changed back. After
  // thousands of deletes of other keys, an absent key may be taken for changed.
  bool ChangedSince(const Key& key, const Observation& observation);

  // Read-modify-write. `plan(const std::optional<Entry>& old, Draft& draft)` fills the draft and
  // returns kDone, or refuses with another outcome. A draft that comes from an entry's ToDraft()
  // may point into that entry, and is kTooLarge if the memory cannot hold both. The plan runs again
  // if making room may have disturbed what it saw.
  template <class Plan>
  WriteResult Update(const Key& key, Plan plan) {
    const WriteResult result = Write(key, plan);
    if (result.done()) Announce(key);
    if (result.outcome == Outcome::kAbsent && result.version == 0) ConfirmAbsent(key);
    return result;
  }

  // Does one short slice of upkeep: reclamation, expiry, cleaning ahead of need, compression.
  // Returns when to call again, which is now() if there is more to do, and kNever if there is
  // nothing in sight.
  Time Maintain();

  // Makes the figures current in Store::stats().
  void Report();

 private:
  friend class CollectionEdit;

  enum class Room : uint8_t {
    kReady,
    kOnceOldIsGone,
    kMade,  // which may have disturbed any item, so the write starts again
    kNone,
  };

  template <class Plan>
  WriteResult Write(const Key& key, Plan plan) {
    for (bool admitted = false;; admitted = true) {
      Item* const item = FindLive(key);
      const std::optional<Entry> old = EntryOf(item, key);
      View::NoteUse(key, old);
      Draft draft;
      Outcome outcome = plan(old, draft);
      if (outcome == Outcome::kDone && !Accepts(key, draft, item)) outcome = Outcome::kTooLarge;
      const Version old_version = old ? old->version() : 0;
      if (outcome != Outcome::kDone) return {outcome, old_version};
      if (draft.kept_until() <= now_) return {outcome, CommitExpired(key, draft, item)};
      const size_t size = Item::SizeFor(key.bytes.size(), draft);
      const Room room = FindRoom(key, draft, size, item, admitted);
      if (room == Room::kNone) return {Outcome::kNoRoom, old_version};
      if (room != Room::kMade) return {outcome, Commit(key, draft, size, item, room)};
    }
  }

  void Announce(const Key& key, Change change = Change::kKey) const {
    contents_.Announce(key.database, change, key.bytes);
  }

  // Whatever the key's sight.
  Item* FindLive(const Key& key);
  std::optional<Entry> EntryOf(const Item* item, const Key& key) const {
    return Entry::Of(item, now_, key.sight, reader_state_.decompressor);
  }
  Version Commit(const Key& key, const Draft& draft, size_t item_size, Item* old, Room room);
  Version CommitExpired(const Key& key, const Draft& draft, Item* old);
  Version VersionFor(const Draft& draft);
  void Remove(const Key& key, Item& item);
  void StampIfGrouped(const Key& key);

  bool Accepts(const Key& key, const Draft& draft, const Item* old) const;
  bool MayEvict(const Draft& draft) const { return store::MayEvict(store_.options().evict, draft); }
  // Whether the policy's queues are to hold it.
  bool IsQueued(const Draft& draft) const { return MayEvict(draft) && !draft.heads_tree; }
  bool Admits(const Key& key, const Draft& draft, const Item* old);
  // Of the unevictable bytes, once the write is done and while it is under way.
  int64_t GrowthOf(const Key& key, const Draft& draft, const Item* old) const;
  size_t BytesDuringWrite(const Key& key, const Draft& draft, const Item* old) const;

  Queue QueueFor(const Key& key, const Draft& draft, const Item* old) const;
  // The memory that must be available to store an item in place of `old`, or as a new one.
  size_t RoomNeeded(const Key& key, const Draft& draft, size_t item_size, const Item* old);
  size_t MostRoomNeeded(Database database, size_t item_size);
  // A write is `admitted` once: evicting for it can raise the kept items' share of the index.
  Room FindRoom(const Key& key, const Draft& draft, size_t item_size, const Item* old,
                bool admitted);
  Room MakeRoomFor(const Key& key, const Draft& draft, size_t item_size, const Item* old);
  Room Refuse(const Draft& draft);
  [[nodiscard]] bool MakeRoom(const Upkeep::Demand& demand);
  Upkeep::Demand DemandOf(const Key& key, const Draft& draft, size_t item_size, const Item* old);
  bool MustGoFirst(const Key& key, const Draft& draft, size_t item_size, const Item& old);
  Version RemoveThenInsert(const Key& key, const Draft& draft, Item& old);
  WriteResult EvictUncopyable(const Key& key);
  // Makes sure that so many nodes are free. Of the demand, it sets the bytes and nodes itself.
  [[nodiscard]] bool FindNodes(size_t count, bool may_evict, Upkeep::Demand demand);
  void PayForNodes(const Key& key, size_t count);
  void ReviewMisses();
  std::vector<HitSampler*> HitSamplers() const;

  Store& store_;
  ReaderState& reader_state_;
  Memory memory_;
  Contents contents_;
  Policy policy_;
  Upkeep upkeep_;
  const std::unique_ptr<Compression> compression_;  // null if it is off

  // For a CollectionEdit.
  bool editing_ = false;
  TreeEdit tree_edit_{contents_.nodes()};
  std::string small_collection_;

  Time now_;
  Version last_version_ = 0;
  int open_groups_ = 0;
  bool group_has_written_ = false;
  // The growth that a group or a prepared Set() was admitted for, and has yet to use.
  int64_t credit_ = 0;
  PendingFlush pending_flush_;
  std::array<uint64_t, 4096> recent_removals_{};  // hashes, by the removal's number
};

// While one lives, the writer's changes are hidden: readers get all of them at once when the
// outermost group ends, and until then find the keys involved contended. No key that it has changed
// is evicted meanwhile, unless nothing else is left.
class Writer::AtomicGroup {
 public:
  explicit AtomicGroup(Writer& writer);
  ~AtomicGroup();
  AtomicGroup(const AtomicGroup&) = delete;
  AtomicGroup& operator=(const AtomicGroup&) = delete;

  // Keeps in the same way a key that the group has yet to come to.
  void Hold(const Key& key) const { writer_.store_.published_.groups.Hold(key.hash); }
  // Checks its writes as a whole, before the first. After true, they are admitted as far as they
  // keep to the forecast.
  [[nodiscard]] bool Admit(const Forecast& forecast);

 private:
  Writer& writer_;
};

}  // namespace lull::store
