#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>

#include "server/store/eviction/cleaner.h"
#include "server/store/eviction/contents.h"
#include "server/store/eviction/sweeper.h"
#include "server/store/item/clock.h"
#include "server/store/item/entry.h"
#include "server/store/item/key.h"
#include "server/store/operations.h"
#include "server/store/store.h"
#include "server/store/view.h"

namespace lull::store {

// The right to change a Store, and the owner of its items. There is one, used by one thread at a
// time and outside any ReadScope. It is destroyed only after reading has stopped.
//
// A change is visible to readers when its call returns. No write fails for lack of memory: it
// evicts, and waits for a grace period if it must. Any change may move or remove other items, so
// it ends the life of every Entry found before it, and its arguments must not point into one.
class Writer {
 public:
  class AtomicGroup;

  // `on_reclaimable` is called on another thread when Maintain() has memory to free.
  Writer(Store& store, std::function<void()> on_reclaimable);

  // Operations run at the time that was last read here, or after a wait.
  void ReadClock();
  Time now() const { return now_; }
  View view() { return {store_.published_, reader_state_, now_, View::Thread::kWriter}; }

  WriteResult Set(const Key& key, std::string_view value, const SetOptions& options = {});
  WriteResult Delete(const Key& key, Condition condition = {});
  // For a write that has found no item, and so does nothing. Its client takes the old value for
  // gone, so it must be: from watchers' copies too, and from the hands of a loader.
  void ConfirmAbsent(const Key& key) { Delete(key); }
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

  // These bring back an earlier process's items, before reading begins. The first comes first, and
  // is given a version above all that the process used.
  void ResumeAfter(Version ceiling);
  // The draft has its version. Nothing is evicted: without room, the outcome is kConflict. It is
  // kAbsent for an item that has expired or is there already.
  Outcome Restore(const Key& key, const Draft& draft, unsigned heat);
  // About how many bytes of items and index that can still take.
  size_t RoomToRestore();

  // Null for none.
  void set_listener(ChangeListener* listener) { listener_ = listener; }

  size_t size(Database database) { return contents_.index(database).size(); }
  // Whether the item differs from what was observed, or an absent one came and was deleted. It
  // misses one that came and left in another way, and an expiry that was changed back. After
  // thousands of deletes of other keys, an absent key may be taken for changed.
  bool ChangedSince(const Key& key, const Observation& observation);

  // Read-modify-write. `plan(const std::optional<Entry>& old, Draft& draft)` fills the draft and
  // returns kDone, or refuses with another outcome. The draft may point into any entry that the
  // plan found. The plan runs again if making room may have disturbed what it saw.
  template <class Plan>
  WriteResult Update(const Key& key, Plan plan) {
    const WriteResult result = Write(key, plan);
    if (result.done()) Announce(key);
    if (result.outcome == Outcome::kAbsent && result.version == 0) ConfirmAbsent(key);
    return result;
  }

  // Does one short slice of upkeep: reclamation, expiry, cleaning ahead of need. Returns when to
  // call again, which is now() if there is more to do, and kNever if there is nothing in sight.
  Time Maintain();

  // Makes the figures current in Store::stats().
  void Report();

 private:
  template <class Plan>
  WriteResult Write(const Key& key, Plan plan) {
    CleanAhead();
    for (;;) {
      Item* const item = FindLive(key);
      const std::optional<Entry> old = Entry::Of(item, now_, key.sight);
      Draft draft;
      Outcome outcome = plan(old, draft);
      if (outcome == Outcome::kDone && !Accepts(key, draft)) outcome = Outcome::kTooLarge;
      if (outcome != Outcome::kDone) return {outcome, old ? old->version() : 0};
      if (HasRoomFor(key, draft)) return {outcome, Commit(key, draft, item)};
    }
  }

  void Announce(const Key& key, Change change = Change::kKey) const {
    if (listener_ != nullptr) listener_->OnChange(key.database, change, key.bytes);
  }

  // Whatever the key's sight.
  Item* FindLive(const Key& key);
  bool Accepts(const Key& key, const Draft& draft) const;
  size_t RoomNeeded(Database database, size_t item_size);
  // If there is no room, makes some and returns false.
  bool HasRoomFor(const Key& key, const Draft& draft);
  Version Commit(const Key& key, const Draft& draft, Item* old);
  void Remove(const Key& key, Item& item);
  void StampIfGrouped(const Key& key);
  Version NextVersion();

  bool CleanAhead();
  size_t Headroom();
  bool MakeRoom(size_t bytes, size_t incoming);

  Store& store_;
  ReaderState& reader_state_;
  Contents contents_;
  Sweeper sweeper_;
  Cleaner cleaner_;

  ChangeListener* listener_ = nullptr;
  Time now_;
  Version last_version_ = 0;
  int open_groups_ = 0;
  PendingFlush pending_flush_;
  std::array<uint64_t, 4096> recent_removals_{};  // hashes, by the removal's number
};

// While one lives, the writer's changes are hidden: readers get all of them at once when the
// outermost group ends, and until then find the keys involved contended.
class Writer::AtomicGroup {
 public:
  // Says what the group will store, so that it need not evict or wait once it is open.
  struct Forecast {
    size_t items = 0;
    size_t key_and_value_bytes = 0;

    // With headers and a share of the index.
    size_t bytes() const { return key_and_value_bytes + items * 56; }
    // One item is held to an item's limits alone.
    bool Fits(const StoreOptions& limits) const {
      return items <= 1 || bytes() <= limits.max_group_size();
    }
  };

  explicit AtomicGroup(Writer& writer) : AtomicGroup(writer, Forecast{}) {}
  AtomicGroup(Writer& writer, Forecast forecast);
  ~AtomicGroup();
  AtomicGroup(const AtomicGroup&) = delete;
  AtomicGroup& operator=(const AtomicGroup&) = delete;

 private:
  Writer& writer_;
};

}  // namespace lull::store
