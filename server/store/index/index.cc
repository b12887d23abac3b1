#include "server/store/index/index.h"

#include <array>
#include <new>
#include <utility>

namespace lull::store {
namespace {

// Well short of a full table, so that a merge is not soon undone by a split.
constexpr size_t kMaxMergedItems = Table::kMaxItems * 2 / 3;

// From here to a full table takes far more inserts than it takes to double the directory.
constexpr size_t kNearlyFull = Table::kMaxItems * 15 / 16;

// The hash bit that tells apart two sibling tables of this depth.
uint64_t SiblingBit(unsigned depth) { return uint64_t{1} << (64 - depth); }

template <class Visit>
void ForEachWithHash(const Table& table, const KeyHasher& hasher, Visit visit) {
  table.ForEach([](const Item& item) { __builtin_prefetch(&item); });
  table.ForEach([&](Item& item) { visit(item, hasher(item.database(), item.key()).hash); });
}

}  // namespace

size_t Index::InsertCost(const Memory& memory) const {
  return memory.TableCost(2) + Directory::BytesFor(directory_.depth() + 1, memory);
}

void Index::Insert(uint64_t hash, Item& item, Resources resources) {
  Memory& memory = resources.memory;
  if (directory_.empty()) directory_.Create(NewTable(0, memory), memory);
  while (directory_.SizeOf(hash, TableFor(hash).depth()) == Table::kMaxItems) {
    Split(hash, resources);
  }

  const TableRef table = TableFor(hash);
  table->Insert(ProbeIn(table, hash), item);
  const size_t size = directory_.SizeOf(hash, table.depth()) + 1;
  directory_.SetSize(hash, table.depth(), size);
  if (size >= kNearlyFull && table.depth() == directory_.depth() && !directory_.resizing()) {
    directory_.BeginResize(directory_.depth() + 1, memory);
  }
  if (directory_.resizing()) directory_.ContinueResize(memory);
}

void Index::Replace(uint64_t hash, const Item& item, Item& successor) {
  const TableRef table = TableFor(hash);
  table->Replace(ProbeIn(table, hash), item, successor);
}

void Index::Erase(uint64_t hash, const Item& item, Resources resources) {
  const TableRef table = TableFor(hash);
  table->Erase(ProbeIn(table, hash), item);
  directory_.SetSize(hash, table.depth(), directory_.SizeOf(hash, table.depth()) - 1);
  while (Merge(hash, resources)) {
  }
  ShrinkDirectory(resources.memory);
}

std::optional<Directory::Remains> Index::Clear(Memory& memory) {
  if (directory_.empty()) return std::nullopt;
  tables_by_depth_ = {};
  return directory_.Clear(std::exchange(table_bytes_, 0), memory);
}

void Index::Split(uint64_t hash, Resources resources) {
  const TableRef old = TableFor(hash);
  // The directory is ahead of this, unless nearly all of the latest inserts came to one table.
  while (old.depth() == directory_.max_table_depth()) {
    if (!directory_.resizing()) directory_.BeginResize(old.depth() + 1, resources.memory);
    directory_.ContinueResize(resources.memory);
  }

  const unsigned depth = old.depth() + 1;
  const uint64_t bit = SiblingBit(depth);
  const std::array halves = {NewTable(depth, resources.memory), NewTable(depth, resources.memory)};
  std::array<size_t, 2> sizes{};
  ForEachWithHash(*old.get(), resources.hasher, [&](Item& item, uint64_t item_hash) {
    const size_t half = (item_hash & bit) != 0 ? 1 : 0;
    halves[half]->Insert(ProbeIn(halves[half], item_hash), item);
    ++sizes[half];
  });
  directory_.Publish(hash & ~bit, halves[0], sizes[0]);
  directory_.Publish(hash | bit, halves[1], sizes[1]);
  Retire(old, resources.memory);
}

bool Index::Merge(uint64_t hash, Resources resources) {
  const TableRef table = TableFor(hash);
  const unsigned depth = table.depth();
  if (depth == 0) return false;
  const uint64_t sibling_hash = hash ^ SiblingBit(depth);
  const TableRef sibling = TableFor(sibling_hash);
  if (sibling.depth() != depth) return false;
  const size_t size = directory_.SizeOf(hash, depth) + directory_.SizeOf(sibling_hash, depth);
  if (size > kMaxMergedItems) return false;
  // If it were put off, an emptied table would see no removal to try again on.
  Memory& memory = resources.memory;
  if (!memory.AwaitReclaim(memory.TableCost(1))) return false;

  const TableRef merged = NewTable(depth - 1, memory);
  for (const TableRef half : {table, sibling}) {
    ForEachWithHash(*half.get(), resources.hasher, [&](Item& item, uint64_t item_hash) {
      merged->Insert(ProbeIn(merged, item_hash), item);
    });
  }
  directory_.Publish(hash, merged, size);
  Retire(table, memory);
  Retire(sibling, memory);
  return true;
}

// Otherwise the last merges of an index that was large would each have all its links to write.
void Index::ShrinkDirectory(Memory& memory) {
  const unsigned depth = directory_.depth();
  if (directory_.resizing()) return directory_.ContinueResize(memory);
  if (depth < 2 || tables_by_depth_[depth] > 0 || tables_by_depth_[depth - 1] > 0) return;
  if (memory.available() < memory.reserve() + Directory::BytesFor(depth - 1, memory)) return;
  directory_.BeginResize(depth - 1, memory);
  directory_.ContinueResize(memory);
}

TableRef Index::NewTable(unsigned depth, Memory& memory) {
  const Region region = memory.AllocateTable();
  table_bytes_ += region.size();
  ++tables_by_depth_[depth];
  return {new (region.data()) Table, depth};
}

void Index::Retire(TableRef table, Memory& memory) {
  memory.Retire({reinterpret_cast<std::byte*>(table.get()), memory.table_size()});
  table_bytes_ -= memory.table_size();
  --tables_by_depth_[table.depth()];
}

}  // namespace lull::store
