#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <vector>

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
    return table->Find(ProbeIn(table, key.hash),
                       [&](const Item& item) { return item.key() == key.bytes; });
  }

  void PrefetchBucket(uint64_t hash) const {
    if (const TableRef table = TableFor(hash)) table->PrefetchBucket(ProbeIn(table, hash));
  }

  // Best called once the bucket has arrived.
  void PrefetchItem(uint64_t hash) const {
    const TableRef table = TableFor(hash);
    if (!table) return;
    const Item* item = table->Find(ProbeIn(table, hash), [](const Item&) { return true; });
    if (item == nullptr) return;
    // Its length is not known yet. Three lines cover a typical small item.
    const auto address = reinterpret_cast<uintptr_t>(item);
    for (const size_t offset : {0, 64, 128}) {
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

  size_t size() const { return size_; }
  size_t bytes() const { return bytes_; }
  // The most memory that one Insert can take.
  size_t InsertCost(const Memory& memory) const;

  // The key must be absent, and InsertCost() available.
  void Insert(uint64_t hash, Item& item, Resources resources);
  void Replace(uint64_t hash, const Item& item, Item& successor);
  // May wait for a grace period.
  void Erase(uint64_t hash, const Item& item, Resources resources);
  void Clear(Memory& memory);

 private:
  // A page-aligned address and how many leading hash bits lead there, in one word.
  template <class T>
  class Ref {
   public:
    Ref() = default;
    Ref(T* target, unsigned depth) : word_(reinterpret_cast<uintptr_t>(target) | depth) {}

    explicit operator bool() const { return word_ != 0; }
    T* get() const { return reinterpret_cast<T*>(word_ & ~kDepthMask); }
    T* operator->() const { return get(); }
    unsigned depth() const { return word_ & kDepthMask; }

   private:
    static constexpr uintptr_t kDepthMask = 63;

    uintptr_t word_ = 0;
  };

  using TableRef = Ref<Table>;
  using Link = std::atomic<TableRef>;
  using DirectoryRef = Ref<Link>;  // 2^depth links; a shallower table has several

  static size_t Prefix(uint64_t hash, unsigned bits) { return hash >> 1 >> (63 - bits); }

  static Table::Probe ProbeIn(TableRef table, uint64_t hash) {
    return {Prefix(hash << table.depth(), Table::kBucketBits), static_cast<uint16_t>(hash)};
  }

  TableRef TableFor(uint64_t hash) const {
    const DirectoryRef directory = directory_.load(std::memory_order_acquire);
    if (!directory) return {};
    return directory.get()[Prefix(hash, directory.depth())].load(std::memory_order_acquire);
  }

  DirectoryRef directory() const { return directory_.load(std::memory_order_relaxed); }
  size_t FirstLink(uint64_t hash, unsigned table_depth) const;
  uint16_t& SizeOf(uint64_t hash, unsigned table_depth);

  void GrowDirectory(Memory& memory);
  void Split(uint64_t hash, Resources resources);
  bool Merge(uint64_t hash, Resources resources);
  TableRef NewTable(unsigned depth, Memory& memory);
  void Publish(uint64_t hash, TableRef table, size_t size);
  void Retire(TableRef table, Memory& memory);
  void Retire(DirectoryRef directory, Memory& memory);

  alignas(64) std::atomic<DirectoryRef> directory_;  // null while there are no tables

  // The writer's own, kept off the cache lines that readers share.
  alignas(64) size_t size_ = 0;
  size_t bytes_ = 0;
  std::vector<uint16_t> table_sizes_;  // each at the position of the table's first link
};

}  // namespace lull::store
