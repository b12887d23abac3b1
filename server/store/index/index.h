#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "server/store/index/directory.h"
#include "server/store/index/table.h"
#include "server/store/index/table_ref.h"
#include "server/store/item/item.h"
#include "server/store/item/key.h"
#include "server/store/memory/memory.h"

namespace lull::store {

class Census;

// Finds the items of one database. Each table serves a range of hashes and spreads it evenly over
// its buckets, so the whole index is in hash order. Only the leading 32 bits of a hash and its last
// 9 matter.
//
// A full table and a neighbour become three, and two sparse ones become one, by building
// replacements and publishing them. A reader still in an old table sees it as it was at a moment
// during its own lookup.
class Index {
 public:
  // Any thread may call these, inside a read section.

  Item* Find(const Key& key) const {
    const TableRef table = TableFor(key.hash);
    if (!table) return nullptr;
    return table->Find(table.ProbeFor(key.hash), [&](const Item& item) {
      // Most items run on into the next line, which would be a third miss in a row.
      __builtin_prefetch(reinterpret_cast<const char*>(&item) + 56);
      return item.key() == key.bytes;
    });
  }

  void PrefetchBucket(uint64_t hash) const {
    if (const TableRef table = TableFor(hash)) table->PrefetchBucket(table.ProbeFor(hash));
  }

  // An insert or a removal often goes on to the next bucket.
  void PrefetchForChange(uint64_t hash) const {
    const TableRef table = TableFor(hash);
    if (!table) return;
    table->PrefetchBucket(table.ProbeFor(hash));
    table->PrefetchNextBucket(table.ProbeFor(hash));
  }

  // An item that may have this hash, and that `accept` takes. It may be shown one twice.
  template <class Accept>
  Item* FindIf(uint64_t hash, Accept accept) const {
    const TableRef table = TableFor(hash);
    return table ? table->Find(table.ProbeFor(hash), accept) : nullptr;
  }

  // An item that may have this hash, found without touching any.
  const Item* Candidate(uint64_t hash) const {
    return FindIf(hash, [](const Item&) { return true; });
  }

  // Best called once the bucket has arrived.
  void PrefetchItem(uint64_t hash) const {
    const Item* const item = Candidate(hash);
    if (item == nullptr) return;
    // Its length is not known yet. Three lines cover a typical small item.
    const auto address = reinterpret_cast<uintptr_t>(item);
#pragma GCC unroll 3
    for (size_t offset = 0; offset <= 128; offset += 64) {
      __builtin_prefetch(reinterpret_cast<const void*>(address + offset));
    }
  }

  // Visits, among others, every item from `hash` to the hash that it returns, which is at most a
  // bucket further on. A reader may be shown one twice.
  template <class Visit>
  uint64_t ForEachNear(uint64_t hash, Visit visit) const {
    const Spot spot = SpotOf(hash);
    const auto [table, end_of_cell] = directory_.CellAt(spot);
    if (!table) return UINT64_MAX;
    table->ForEachFrom(table.HomeOf(spot), visit);
    return (std::min(table.EndOfHome(spot), end_of_cell) << kSpotBits) - 1;
  }

  // The rest is for the writer.

  // What changes to an index need.
  struct Resources {
    Memory& memory;
    const KeyHasher& hasher;
  };

  size_t bytes() const { return table_bytes_ + directory_.bytes(); }
  // The most memory that one Insert can take.
  size_t InsertCost(const Memory& memory) const;
  // What that of this hash cannot do without. It seldom includes a larger directory.
  size_t LeastInsertCost(uint64_t hash, const Memory& memory) const;

  // The key must be absent, and LeastInsertCost() available.
  void Insert(uint64_t hash, Item& item, Resources resources);
  void Replace(uint64_t hash, const Item& item, Item& successor);
  // May wait for a grace period.
  void Erase(uint64_t hash, const Item& item, Resources resources);
  // Does a little towards a smaller directory, as each Erase() does. False if there is nothing to
  // do.
  bool ShrinkDirectory(Memory& memory);
  // Unpublishes everything at once. The caller retires what remains.
  [[nodiscard]] std::optional<Directory::Remains> Clear(Memory& memory);

 private:
  using Extent = Directory::Extent;

  TableRef TableFor(uint64_t hash) const { return directory_.CellAt(SpotOf(hash)).table; }

  void Split(Spot spot, Resources resources);
  bool Merge(Spot spot, Resources resources);
  // Gives `parts` tables with the census's items, and publishes them in place of `sources`.
  void Rebuild(std::span<const Extent> sources, const Census& census, std::span<Extent> parts,
               Memory& memory);
  TableRef NewTable(Spot begin, Spot end, Memory& memory);
  void Retire(const Extent& extent, Memory& memory);

  Directory directory_;
  size_t table_bytes_ = 0;
  // By the least depth of a directory that has a cell beginning where they do.
  std::array<uint32_t, kSpotBits + 1> tables_by_depth_{};
};

}  // namespace lull::store
