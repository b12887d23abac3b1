#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "server/store/item/item.h"

namespace lull::store {

// A fixed-size hash table of items: one piece of an Index. Any thread may search it while the
// writer changes it. A slot is one word, so that each change is one release store:
//
//   home bucket (8) | tag (9) | item's address (46) | mark (1)
//
// An item goes in the first bucket with room, starting at its home. Its tag puts it in one of eight
// classes. The mark in a bucket's nth slot says that an item of the nth class lies beyond it,
// having passed over it. So most searches end at home even in a table that is nearly full.
//
// A removal draws such an item back into the hole, which keeps searches as short as in a new table.
// The item is copied before it is cleared, and a search beyond home begins at the far end. They go
// the same way, so the search cannot miss it.
class Table {
 public:
  static constexpr size_t kBuckets = 256;
  static constexpr size_t kSlotsPerBucket = 8;
  static constexpr size_t kCapacity = kBuckets * kSlotsPerBucket;

  // Where a hash leads within one table.
  class Probe {
   public:
    // The tag is the low bits of `hash`.
    Probe(uint8_t home, uint64_t hash) : bits_(uint64_t{home} << kTagBits | (hash & kTagMask)) {}

   private:
    friend class Table;

    explicit Probe(uint64_t word) : bits_(word >> kProbeShift) {}

    uint8_t home() const { return static_cast<uint8_t>(bits_ >> kTagBits); }
    size_t item_class() const { return bits_ % kSlotsPerBucket; }

    uint64_t bits_;
  };

  // Fills an empty table that is not yet published, faster than Insert() would.
  class Builder {
   public:
    explicit Builder(Table& table) : table_(table) {}

    void Add(Probe probe, Item& item) {
      uint8_t at = probe.home();
      for (; used_[at] == kSlotsPerBucket; ++at) table_.SetMark(at, probe.item_class(), true);
      table_.buckets_[at][used_[at]++].store(Pack(probe, item), std::memory_order_relaxed);
    }

   private:
    Table& table_;
    std::array<uint16_t, kBuckets> used_{};
  };

  void PrefetchBucket(Probe probe) const { Prefetch(probe.home()); }
  void PrefetchNextBucket(Probe probe) const { Prefetch(probe.home() + 1); }

  // Returns an item with the probe's home and tag that `accept` takes, or null. `accept` may be
  // shown an item twice.
  template <class Accept>
  Item* Find(Probe probe, Accept accept) const {
    const auto passed = [&](uint8_t at) { return Marked(at, probe.item_class()); };
    // The mark is read first: an item that has come home since it was set is then seen there.
    const bool may_be_beyond = passed(probe.home());
    const uint64_t match = FirstMatch(probe);
    if (Item* const item = ItemIn(match); item != nullptr && accept(*item)) return item;
    if (Probe(match).bits_ != probe.bits_ && !may_be_beyond) return nullptr;

    for (uint8_t at = FarEnd(probe.home(), passed);; --at) {
      Item* const item = FindIn(at, probe, accept);
      if (item != nullptr || at == probe.home()) return item;
    }
  }

  // Visits every item whose home is `home`. One that moves meanwhile may be visited again.
  template <class Visit>
  void ForEachFrom(uint8_t home, Visit visit) const {
    for (uint8_t at = FarEnd(home, [this](uint8_t bucket) { return MarksOf(bucket) != 0; });;
         --at) {
      for (const Slot& slot : buckets_[at]) {
        const uint64_t word = slot.load(std::memory_order_acquire);
        if (Probe(word).home() == home && ItemIn(word) != nullptr) visit(*ItemIn(word));
      }
      if (at == home) return;
    }
  }

  // The rest is for the writer.

  // Writes out all its items and returns their end. There must be room for kCapacity.
  Item** List(Item** out) const;

  // The table must have room, and not hold this key.
  void Insert(Probe probe, Item& item);
  // In these two, the table must hold `item`.
  void Replace(Probe probe, const Item& item, Item& successor);
  void Erase(Probe probe, const Item& item);

  // How many buckets are the home of any item.
  size_t HomesInUse() const;
  // How many buckets the items lie beyond their homes, in all, and so how long searches are.
  size_t Displacement() const;

 private:
  using Slot = std::atomic<uint64_t>;
  using Bucket = std::array<Slot, kSlotsPerBucket>;

  static constexpr uint64_t kMark = 1;
  static constexpr unsigned kProbeShift = 47;
  static constexpr unsigned kTagBits = 9;
  static constexpr uint64_t kTagMask = (1 << kTagBits) - 1;
  static constexpr uint64_t kAddressMask = (uint64_t{1} << kProbeShift) - 1 - kMark;
  static_assert(Item::kAlignment >= 4, "an address of 48 bits is stored in 46");
  static_assert(kBuckets == UINT8_MAX + 1, "bucket numbers wrap by themselves");

  struct Location {
    uint8_t bucket;
    Slot* slot;
  };

  struct Passers {
    uint8_t bucket;
    unsigned slots;  // a bit for each
  };

  static uint64_t Pack(Probe probe, const Item& item) {
    return probe.bits_ << kProbeShift | reinterpret_cast<uintptr_t>(&item) >> 1;
  }
  static Item* ItemIn(uint64_t word) { return reinterpret_cast<Item*>((word & kAddressMask) << 1); }

  // The first bucket from `home` on that is not `passed`, within one lap.
  template <class Passed>
  static uint8_t FarEnd(uint8_t home, Passed passed) {
    uint8_t at = home;
    while (passed(at) && static_cast<uint8_t>(at + 1) != home) ++at;
    return at;
  }

  // The first word at home that has this probe, or else one with another probe and no item. Which
  // slot has it is too random to branch on.
  uint64_t FirstMatch(Probe probe) const {
    uint64_t match = ~probe.bits_ << kProbeShift;
#pragma GCC unroll 8
    for (size_t i = 1; i <= kSlotsPerBucket; ++i) {
      const uint64_t word =
          buckets_[probe.home()][kSlotsPerBucket - i].load(std::memory_order_acquire);
      const bool matches = Probe(word).bits_ == probe.bits_;
      match = __builtin_expect_with_probability(matches, true, 0.5) ? word : match;
    }
    return match;
  }

  template <class Accept>
  Item* FindIn(uint8_t bucket, Probe probe, Accept& accept) const {
    for (const Slot& slot : buckets_[bucket]) {
      const uint64_t word = slot.load(std::memory_order_acquire);
      if (word >> kProbeShift != probe.bits_) continue;
      if (Item* const item = ItemIn(word); item != nullptr && accept(*item)) return item;
    }
    return nullptr;
  }

  void Prefetch(uint8_t bucket) const { __builtin_prefetch(&buckets_[bucket]); }

  bool Marked(uint8_t bucket, size_t item_class) const {
    return (buckets_[bucket][item_class].load(std::memory_order_acquire) & kMark) != 0;
  }
  // A bit for each class.
  unsigned MarksOf(uint8_t bucket) const {
    unsigned marks = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < kSlotsPerBucket; ++i) marks |= (Marked(bucket, i) ? 1U : 0U) << i;
    return marks;
  }
  // Release, because a search can learn of a move or a removal from this mark alone.
  void SetMark(uint8_t bucket, size_t item_class, bool marked) {
    Slot& slot = buckets_[bucket][item_class];
    slot.store((slot.load(std::memory_order_relaxed) & ~kMark) | (marked ? kMark : 0),
               std::memory_order_release);
  }

  static uint64_t ContentOf(const Slot& slot) {
    return slot.load(std::memory_order_relaxed) & ~kMark;
  }
  static void SetContent(Slot& slot, uint64_t content) {
    slot.store((slot.load(std::memory_order_relaxed) & kMark) | content, std::memory_order_release);
  }

  Slot* SlotHolding(uint8_t bucket, uint64_t content);
  Location Locate(Probe probe, const Item& item);
  // The nearest items of this class that have passed over `bucket`, if there are any.
  Passers FindPassers(uint8_t bucket, size_t item_class) const;
  // Clears the marks of this class that no item needs any more, from one bucket up to another.
  void Unmark(uint8_t from, uint8_t to, size_t item_class);

  alignas(64) std::array<Bucket, kBuckets> buckets_{};
};

static_assert(sizeof(Table) == 16 * 1024);

}  // namespace lull::store
