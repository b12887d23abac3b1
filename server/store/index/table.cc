#include "server/store/index/table.h"

#include <bit>
#include <bitset>

namespace lull::store {
namespace {

// Each move leaves a hole for the next to fill. More would hardly shorten searches.
constexpr int kMostMoves = 3;

}  // namespace

Item** Table::List(Item** out) const {
  for (const Bucket& bucket : buckets_) {
#pragma GCC unroll 8
    for (const Slot& slot : bucket) {
      // Which slots are empty is too random to branch on.
      *out = ItemIn(slot.load(std::memory_order_relaxed));
      out += *out != nullptr ? 1 : 0;
    }
  }
  return out;
}

void Table::Insert(Probe probe, Item& item) {
  for (uint8_t at = probe.home();; ++at) {
    if (Slot* const slot = SlotHolding(at, 0)) return SetContent(*slot, Pack(probe, item));
    Prefetch(at + 2);
    SetMark(at, probe.item_class(), true);
  }
}

void Table::Replace(Probe probe, const Item& item, Item& successor) {
  SetContent(*Locate(probe, item).slot, Pack(probe, successor));
}

void Table::Erase(Probe probe, const Item& item) {
  Location hole = Locate(probe, item);
  SetContent(*hole.slot, 0);
  Unmark(probe.home(), hole.bucket, probe.item_class());

  for (int moves = 0; moves < kMostMoves; ++moves) {
    const unsigned marks = MarksOf(hole.bucket);
    if (marks == 0) return;
    const size_t item_class = std::countr_zero(marks);
    const auto [bucket, slots] = FindPassers(hole.bucket, item_class);
    Slot& source = buckets_[bucket][std::countr_zero(slots)];
    SetContent(*hole.slot, ContentOf(source));
    SetContent(source, 0);
    // Another passer in the same bucket needs all the same marks.
    if (std::has_single_bit(slots)) {
      const bool was_last = !Marked(bucket, item_class);
      Unmark(hole.bucket + (was_last ? 1 : 0), bucket, item_class);
      if (was_last) SetMark(hole.bucket, item_class, false);
    }
    hole = {bucket, &source};
  }
}

size_t Table::HomesInUse() const {
  std::bitset<kBuckets> homes;
  for (const Bucket& bucket : buckets_) {
    for (const Slot& slot : bucket) {
      if (ContentOf(slot) != 0) homes[Probe(ContentOf(slot)).home()] = true;
    }
  }
  return homes.count();
}

size_t Table::Displacement() const {
  size_t sum = 0;
  for (size_t at = 0; at < kBuckets; ++at) {
    for (const Slot& slot : buckets_[at]) {
      if (ContentOf(slot) != 0) sum += static_cast<uint8_t>(at - Probe(ContentOf(slot)).home());
    }
  }
  return sum;
}

Table::Slot* Table::SlotHolding(uint8_t bucket, uint64_t content) {
#pragma GCC unroll 8
  for (Slot& slot : buckets_[bucket]) {
    if (ContentOf(slot) == content) return &slot;
  }
  return nullptr;
}

Table::Location Table::Locate(Probe probe, const Item& item) {
  for (uint8_t at = probe.home();; ++at) {
    if (Slot* const slot = SlotHolding(at, Pack(probe, item))) return {at, slot};
  }
}

Table::Passers Table::FindPassers(uint8_t bucket, size_t item_class) const {
  for (uint8_t at = bucket + 1;; ++at) {
    Prefetch(at + 1);
    const uint8_t least = at - bucket;
    unsigned slots = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < kSlotsPerBucket; ++i) {
      // Too random to branch on.
      const uint64_t word = buckets_[at][i].load(std::memory_order_relaxed);
      const Probe probe(word);
      slots |= (static_cast<unsigned>(word > kMark) &
                static_cast<unsigned>(probe.item_class() == item_class) &
                static_cast<unsigned>(static_cast<uint8_t>(at - probe.home()) >= least))
               << i;
    }
    if (slots != 0 || !Marked(at, item_class) || least == UINT8_MAX) return {at, slots};
  }
}

void Table::Unmark(uint8_t from, uint8_t to, size_t item_class) {
  // From the far end, so that each search for passers stops at the mark that was just cleared.
  for (uint8_t at = to; at != from;) {
    --at;
    if (FindPassers(at, item_class).slots == 0) SetMark(at, item_class, false);
  }
}

}  // namespace lull::store
