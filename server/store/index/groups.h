#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "server/store/index/group_keys.h"
#include "server/store/item/key.h"

namespace lull::store {

// Hides an atomic group of writes from readers until it ends, and holds up no read of another key.
//
// A sequence number is odd while a group is open. Before the writer changes a key it stamps the
// key's stripe with that number, and before it flushes a database, the database. The group takes
// effect when the number turns even. Only then are its stamps made even too.
//
// A lookup acquires what it finds, so if it saw any part of a group, even a relaxed load then finds
// that group's stamp or a later one. An even stamp is released, so whoever acquires it sees all of
// its group. A lookup between two equal, even readings of its stamps has thus seen only groups that
// have ended, each of them whole, and need not load the number, which every group writes.
class Groups {
 public:
  explicit Groups(size_t max_keys) : keys_(max_keys) {}

  // Calls `look_up()` until it has seen no part of an open group. False if it gives up: a reader
  // never spins on a group.
  template <class LookUp>
  [[nodiscard]] bool Read(const Key& key, LookUp look_up) const {
    const Stamps before = StampsOf(key, std::memory_order_acquire);
    if (!IsOpen(before.stripe | before.database)) [[likely]] {
      look_up();
      if (StampsOf(key, std::memory_order_relaxed) == before) [[likely]] {
        return true;
      }
    }
    // Most groups are over by the second try.
    for (int attempt = 0; attempt < 2; ++attempt) {
      const Number checkpoint = Checkpoint();
      look_up();
      if (!Voids(checkpoint, key)) return true;
    }
    return false;
  }

  // The same for a search of the index, which cannot name the keys that it has missed. False if a
  // group may have removed one for the moment. It does not try again.
  template <class Search>
  [[nodiscard]] bool ReadAll(Search search) const {
    const Number before = removals_.load(std::memory_order_acquire);
    if (IsOpen(before)) return false;
    search();
    return removals_.load(std::memory_order_relaxed) == before;
  }

  void Prefetch(const Key& key) const { __builtin_prefetch(&stripes_[key.hash % kStripes]); }

  // The rest is for the writer, which names each change before it publishes it.
  void Begin() { sequence_.store(current() + 1, std::memory_order_release); }
  void NoteChange(uint64_t hash);
  void NoteRemoval() { Mark(removals_); }
  void NoteFlush(Database database) {
    Mark(databases_[database]);
    NoteRemoval();
  }
  void Commit();

  // The open group holds the keys that it has changed, and these.
  void Hold(uint64_t hash) { keys_.Add(hash, GroupKeys::Role::kHeld); }
  bool Holds(uint64_t hash) const { return keys_.Contains(hash); }
  bool MayHaveChanged(uint64_t hash) const { return keys_.MayHaveChanged(hash); }
  bool open() const { return IsOpen(current()); }

 private:
  using Number = uint64_t;
  using Stamp = std::atomic<Number>;

  static constexpr size_t kStripes = 4096;

  struct Stamps {
    Number stripe;
    Number database;

    bool operator==(const Stamps&) const = default;
  };

  static bool IsOpen(Number number) { return number % 2 != 0; }

  Stamps StampsOf(const Key& key, std::memory_order order) const {
    return {stripes_[key.hash % kStripes].load(order), databases_[key.database].load(order)};
  }

  // The number at the end of the last group that has ended.
  Number Checkpoint() const { return sequence_.load(std::memory_order_acquire) / 2 * 2; }
  // Whether a lookup since the checkpoint may have seen part of a group.
  bool Voids(Number checkpoint, const Key& key) const;

  Number current() const { return sequence_.load(std::memory_order_relaxed); }
  void Mark(Stamp& stamp);

  alignas(64) std::atomic<Number> sequence_ = 0;
  alignas(64) std::array<Stamp, kStripes> stripes_{};
  alignas(64) std::array<Stamp, kDatabases> databases_{};
  alignas(64) Stamp removals_ = 0;
  GroupKeys keys_;

  // The writer's own: the stamps that are odd.
  alignas(64) size_t marked_count_ = 0;
  std::array<Stamp*, kStripes + kDatabases + 1> marked_{};
};

}  // namespace lull::store
