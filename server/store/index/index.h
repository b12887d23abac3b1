#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "server/store/index/directory.h"
#include "server/store/index/table.h"
#include "server/store/item/item.h"
#include "server/store/item/key.h"
#include "server/store/memory/memory.h"

namespace lull::store {

// Finds the items of one database, by extendible hashing. The leading bits of a hash choose a table
// from a directory, and the next bits a bucket, so the whole index is in hash order.
//
// A full table is split, and two sparse ones are merged, by building replacements and publishing
// them. A reader still in an old table sees it as it was at a moment during its own lookup.
class Index {
 public:
  // Any thread may call these, inside a read section.

  Item* Find(const Key& key) const {
    const TableRef table = TableFor(key.hash);
    if (!table) return nullptr;
    return table->Find(ProbeIn(table, key.hash), [&](const Item& item) {
      // Most items run on into the next line, which would be a third miss in a row.
      __builtin_prefetch(reinterpret_cast<const char*>(&item) + 56);
      return item.key() == key.bytes;
    });
  }

  void PrefetchBucket(uint64_t hash) const {
    if (const TableRef table = TableFor(hash)) table->PrefetchBucket(ProbeIn(table, hash));
  }

  // The first item that may have this hash, and that `accept` takes.
  template <class Accept>
  Item* FindIf(uint64_t hash, Accept accept) const {
    const TableRef table = TableFor(hash);
    return table ? table->Find(ProbeIn(table, hash), accept) : nullptr;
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

  // Visits, among others, every item that shares a home bucket with `hash`. Returns the last hash
  // that has this home.
  template <class Visit>
  uint64_t ForEachNear(uint64_t hash, Visit visit) const {
    const TableRef table = TableFor(hash);
    if (!table) return UINT64_MAX;
    table->ForEachNear(ProbeIn(table, hash).home, visit);
    return hash | (UINT64_MAX >> (table.depth() + Table::kBucketBits));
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

  // The key must be absent, and InsertCost() available.
  void Insert(uint64_t hash, Item& item, Resources resources);
  void Replace(uint64_t hash, const Item& item, Item& successor);
  // May wait for a grace period.
  void Erase(uint64_t hash, const Item& item, Resources resources);
  // Unpublishes everything at once. The caller retires what remains.
  [[nodiscard]] std::optional<Directory::Remains> Clear(Memory& memory);

 private:
  static Table::Probe ProbeIn(TableRef table, uint64_t hash) {
    return {LeadingBits(hash << table.depth(), Table::kBucketBits), static_cast<uint16_t>(hash)};
  }

  TableRef TableFor(uint64_t hash) const { return directory_.TableFor(hash); }

  void Split(uint64_t hash, Resources resources);
  bool Merge(uint64_t hash, Resources resources);
  void ShrinkDirectory(Memory& memory);
  TableRef NewTable(unsigned depth, Memory& memory);
  void Retire(TableRef table, Memory& memory);

  Directory directory_;
  size_t table_bytes_ = 0;
  std::array<uint32_t, 64> tables_by_depth_{};
};

}  // namespace lull::store
