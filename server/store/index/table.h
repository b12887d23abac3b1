#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "server/store/item/item.h"

namespace lull::store {

// A fixed-size hash table of items: one piece of an Index. Any thread may search it while the
// writer changes it.
//
// A slot packs 16 bits of an item's hash with its address, so that each change is one release
// store. An item goes in the first bucket with room, starting at its home, and never moves. Each
// bucket counts the items that passed over it, so a search ends at the first count of 0.
class Table {
 public:
  static constexpr unsigned kBucketBits = 8;
  static constexpr size_t kBuckets = size_t{1} << kBucketBits;
  static constexpr size_t kSlotsPerBucket = 7;
  // Searches grow long in a table that is fuller than this.
  static constexpr size_t kMaxItems = kBuckets * kSlotsPerBucket * 4 / 5;

  // Where a hash leads within one table.
  struct Probe {
    size_t home;
    uint16_t tag;
  };

  void PrefetchBucket(Probe probe) const { __builtin_prefetch(&buckets_[probe.home]); }

  // Returns the first item with the probe's tag that `accept` takes, or null.
  template <class Accept>
  Item* Find(Probe probe, Accept accept) const {
    Item* found = nullptr;
    Walk(probe.home, [&](const Bucket& bucket) {
      for (const Slot& slot : bucket.slots) {
        const uint64_t word = slot.load(std::memory_order_acquire);
        if (word >> kAddressBits != probe.tag || word == 0 || !accept(*ItemIn(word))) continue;
        found = ItemIn(word);
        return true;
      }
      return false;
    });
    return found;
  }

  // Visits every item whose home is `home`, among others.
  template <class Visit>
  void ForEachNear(size_t home, Visit visit) const {
    Walk(home, [&](const Bucket& bucket) {
      ForEachIn(bucket, visit);
      return false;
    });
  }

  template <class Visit>
  void ForEach(Visit visit) const {
    for (const Bucket& bucket : buckets_) ForEachIn(bucket, visit);
  }

  // The rest is for the writer. The table must hold fewer than kMaxItems, and not this key.
  void Insert(Probe probe, Item& item) {
    for (size_t at = probe.home;; at = Next(at)) {
      if (Slot* slot = SlotHolding(buckets_[at], 0)) {
        slot->store(Pack(probe, item), std::memory_order_release);
        return;
      }
      AddPassers(buckets_[at], 1);
    }
  }

  // In these two, the table must hold `item`.
  void Replace(Probe probe, const Item& item, Item& successor) {
    Locate(probe, item).slot->store(Pack(probe, successor), std::memory_order_release);
  }

  void Erase(Probe probe, const Item& item) {
    const Location location = Locate(probe, item);
    location.slot->store(0, std::memory_order_release);
    for (size_t at = probe.home; at != location.bucket; at = Next(at)) AddPassers(buckets_[at], -1);
  }

 private:
  using Slot = std::atomic<uint64_t>;

  static constexpr unsigned kAddressBits = 48;

  struct alignas(64) Bucket {
    std::array<Slot, kSlotsPerBucket> slots{};
    std::atomic<int32_t> passers = 0;
  };

  struct Location {
    size_t bucket;
    Slot* slot;
  };

  static size_t Next(size_t bucket) { return (bucket + 1) % kBuckets; }

  static uint64_t Pack(Probe probe, const Item& item) {
    return uint64_t{probe.tag} << kAddressBits | reinterpret_cast<uintptr_t>(&item);
  }

  static Item* ItemIn(uint64_t word) {
    return reinterpret_cast<Item*>(word & ((uint64_t{1} << kAddressBits) - 1));
  }

  static Slot* SlotHolding(Bucket& bucket, uint64_t word) {
    for (Slot& slot : bucket.slots) {
      if (slot.load(std::memory_order_relaxed) == word) return &slot;
    }
    return nullptr;
  }

  // Release, because a search can learn of a removal from this count alone.
  static void AddPassers(Bucket& bucket, int32_t change) {
    bucket.passers.store(bucket.passers.load(std::memory_order_relaxed) + change,
                         std::memory_order_release);
  }

  template <class Visit>
  static void ForEachIn(const Bucket& bucket, Visit& visit) {
    for (const Slot& slot : bucket.slots) {
      if (Item* item = ItemIn(slot.load(std::memory_order_acquire))) visit(*item);
    }
  }

  // Visits the buckets that can hold an item from `home`, until `done` says so.
  template <class Done>
  void Walk(size_t home, Done done) const {
    size_t at = home;
    do {
      const Bucket& bucket = buckets_[at];
      if (done(bucket) || bucket.passers.load(std::memory_order_acquire) == 0) return;
      at = Next(at);
    } while (at != home);
  }

  Location Locate(Probe probe, const Item& item) {
    for (size_t at = probe.home;; at = Next(at)) {
      if (Slot* slot = SlotHolding(buckets_[at], Pack(probe, item))) return {at, slot};
    }
  }

  std::array<Bucket, kBuckets> buckets_;
};

static_assert(sizeof(Table) == 16 * 1024);

}  // namespace lull::store
