#pragma once

#include <algorithm>
#include <atomic>
#include <boost/container/small_vector.hpp>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "server/store/codec/decompressor.h"
#include "server/store/index/published.h"
#include "server/store/item/clock.h"
#include "server/store/item/entry.h"
#include "server/store/item/key.h"
#include "server/store/stats/hit_sampler.h"
#include "server/store/stats/miss_sampler.h"
#include "server/store/stats/read_sampler.h"

namespace lull::store {

// What one thread writes while it reads, on cache lines of its own.
struct alignas(64) ReaderState {
  struct Read {
    Key key;
    std::optional<Entry> entry;
  };

  explicit ReaderState(const DictionaryTable& dictionaries) : decompressor(dictionaries) {}

  std::atomic<uint64_t> hits = 0;
  std::atomic<uint64_t> misses = 0;
  // These two are kept for their capacity.
  std::vector<Read> multi_get;
  std::vector<uint64_t> multi_get_hashes;
  Decompressor decompressor;
  ReadSampler sampler;
  HitSampler found;
  MissSampler missed;
};

struct Lookup {
  std::optional<Entry> entry;
  // An atomic group of writes was changing the key, so there is no answer here. Ask the writer.
  bool contended = false;
};

// An item's state, in a form that outlasts the read section. See Writer::ChangedSince().
struct Observation {
  Version version = 0;  // 0 if it was absent
  Time expires_at = kNever;
  ChangeStamps::Number removals = 0;
};

// A place in the hash order of a database, below 2^48. A scan starts and ends at 0. It stays valid
// however the index grows or shrinks.
using Cursor = uint64_t;

// The two stages of prefetching a key, in order.
enum class Prefetch : uint8_t { kBucket, kItem };

// Reads the store as of one reading of the clock. It takes no lock and never waits. It comes from a
// Reader, for the length of a ReadScope, or from the Writer, whose lookups are never contended.
class View {
 public:
  static constexpr unsigned kCursorBits = 48;
  // About as many cache misses as a core keeps in flight.
  static constexpr size_t kPrefetchGroup = 32;

  // Moves on if a lookup finds an item that was written later.
  Time now() const { return now_; }

  // Hints. For a batch of keys, prefetch all the buckets, then all the items, then look them up.
  void PrefetchBucket(const Key& key) const {
    thread_ == Thread::kWriter ? index(key).PrefetchForChange(key.hash)
                               : index(key).PrefetchBucket(key.hash);
    published_.groups.Prefetch(key);
  }
  void PrefetchItem(const Key& key) const { index(key).PrefetchItem(key.hash); }

  // Counts as use of the item, unless the key is Peeking(). Follow it with CountRead() if a client
  // is given the value.
  Lookup Find(const Key& key) const;

  // Nothing if the key is contended. It does not count as use.
  std::optional<Observation> Observe(const Key& key) const;
  Time WrittenAt(const Entry& entry) const { return published_.versions.TimeOf(entry.version()); }
  // Above every version that was given out until now().
  Version VersionCeiling() const { return published_.versions.FirstAt(now_ + Clock::duration(1)); }

  // Counts a hit or a miss, and marks the item as read.
  void CountRead(const Key& key, const std::optional<Entry>& entry) const {
    CountHitOrMiss(key, entry);
    if (entry) MarkRead(key, *entry);
  }

  // The two halves of that.
  void CountHitOrMiss(const Key& key, const std::optional<Entry>& entry) const {
    state_.sampler.Note(key, now_);
    std::atomic<uint64_t>& counter = entry ? state_.hits : state_.misses;
    counter.store(counter.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
    entry ? state_.found.Note(key, entry->decompressor_ != nullptr) : state_.missed.Note(key.hash);
  }
  static void MarkRead(const Key& key, const Entry& entry) {
    if (key.counts_as_use) entry.item_->NoteRead();
  }

  // Calls `visit(entry)` from `cursor` on, until it returns false or `max_buckets` (of about five
  // items each) have been searched. Returns where to go on. An item that exists for the whole of a
  // scan is visited exactly once. A scan is no snapshot: it can see part of an atomic group.
  template <class Visit>
  Cursor Scan(Database database, Cursor cursor, size_t max_buckets, Visit visit,
              Sight sight = Sight::kValues) const {
    Stretch stretch;
    for (size_t bucket = 0; bucket < max_buckets; ++bucket) {
      const Cursor next = Gather(database, cursor, sight, stretch);
      if (const std::optional<Cursor> stop = VisitAll(stretch, visit)) return *stop;
      cursor = next;
      if (cursor == 0) break;
    }
    return cursor;
  }

  // A Scan() of one bucket that misses no key which an atomic group removes and then puts back.
  // Where it cannot be sure of that, it visits none and returns nothing: ask the writer.
  template <class Visit>
  std::optional<Cursor> ScanBucket(Database database, Cursor cursor, Visit visit,
                                   Sight sight) const {
    Stretch stretch;
    const auto gather = [&] { cursor = Gather(database, cursor, sight, stretch); };
    if (thread_ == Thread::kWriter) {
      gather();
    } else if (!published_.groups.ReadAll(gather)) {
      return std::nullopt;
    }
    return VisitAll(stretch, visit).value_or(cursor);
  }

 private:
  friend class MultiGet;
  friend class Reader;
  friend class Writer;

  enum class Thread : uint8_t { kWorker, kWriter };

  struct Placed {
    Cursor place;
    Entry entry;
  };
  using Stretch = boost::container::small_vector<Placed, 32>;

  View(const Published& published, ReaderState& state, Time now, Thread thread)
      : published_(published), state_(state), now_(now), thread_(thread) {}

  static Cursor After(Cursor place) { return (place + 1) % (Cursor{1} << kCursorBits); }

  // Returns where to go on, if `visit` has stopped it.
  template <class Visit>
  static std::optional<Cursor> VisitAll(const Stretch& stretch, Visit& visit) {
    for (auto found = stretch.begin(); found != stretch.end(); ++found) {
      if (visit(found->entry)) continue;
      // A cursor cannot point between two keys at the same place.
      const Cursor place = found->place;
      while (++found != stretch.end() && found->place == place) visit(found->entry);
      return After(place);
    }
    return std::nullopt;
  }

  const Index& index(const Key& key) const { return published_.indexes[key.database]; }

  void Probe(const Key& key, std::optional<Entry>& entry) const {
    const Item* const item = index(key).Find(key);
    // Whoever has seen a later write must not go on to see what expired before it.
    if (item != nullptr && item->version() >= VersionCeiling()) {
      now_ = published_.versions.TimeOf(item->version());
    }
    Entry::Fill(entry, item, now_, key.sight, state_.decompressor);
  }

  // False if the key is contended. The writer sees its own open group.
  bool TryProbe(const Key& key, std::optional<Entry>& entry) const {
    if (thread_ == Thread::kWorker) return published_.groups.Read(key, [&] { Probe(key, entry); });
    Probe(key, entry);
    return true;
  }

  static void NoteUse(const Key& key, const std::optional<Entry>& entry) {
    if (entry && key.counts_as_use) entry->item_->NoteUse();
  }

  // Lists in order the items from `cursor` to the end of its bucket, and returns the next cursor.
  Cursor Gather(Database database, Cursor cursor, Sight sight, Stretch& stretch) const;

  const Published& published_;
  ReaderState& state_;
  mutable Time now_;
  Thread thread_;
};

}  // namespace lull::store
