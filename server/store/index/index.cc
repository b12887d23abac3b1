#include "server/store/index/index.h"

#include <array>
#include <new>
#include <utility>

namespace lull::store {
namespace {

// Well short of a full table, so that a merge is not soon undone by a split.
constexpr size_t kMaxMergedItems = Table::kMaxItems * 2 / 3;

size_t DirectoryBytes(unsigned depth) { return RoundUp(sizeof(void*) << depth, PageSize()); }

// The hash bit that tells apart two sibling tables of this depth.
uint64_t SiblingBit(unsigned depth) { return uint64_t{1} << (64 - depth); }

template <class Visit>
void ForEachWithHash(const Table& table, const KeyHasher& hasher, Visit visit) {
  table.ForEach([](const Item& item) { __builtin_prefetch(&item); });
  table.ForEach([&](Item& item) { visit(item, hasher(item.database(), item.key()).hash); });
}

}  // namespace

size_t Index::InsertCost(const Memory& memory) const {
  return 2 * memory.table_size() + DirectoryBytes(directory().depth() + 1);
}

void Index::Insert(uint64_t hash, Item& item, Resources resources) {
  if (!directory()) {
    GrowDirectory(resources.memory);
    Publish(hash, NewTable(0, resources.memory), 0);
  }
  while (SizeOf(hash, TableFor(hash).depth()) == Table::kMaxItems) Split(hash, resources);

  const TableRef table = TableFor(hash);
  table->Insert(ProbeIn(table, hash), item);
  ++SizeOf(hash, table.depth());
  ++size_;
}

void Index::Replace(uint64_t hash, const Item& item, Item& successor) {
  const TableRef table = TableFor(hash);
  table->Replace(ProbeIn(table, hash), item, successor);
}

void Index::Erase(uint64_t hash, const Item& item, Resources resources) {
  const TableRef table = TableFor(hash);
  table->Erase(ProbeIn(table, hash), item);
  --SizeOf(hash, table.depth());
  --size_;
  while (Merge(hash, resources)) {
  }
}

void Index::Clear(Memory& memory) {
  const DirectoryRef old = directory_.exchange({}, std::memory_order_release);
  if (!old) return;
  for (size_t link = 0; link < table_sizes_.size();) {
    const TableRef table = old.get()[link].load(std::memory_order_relaxed);
    Retire(table, memory);
    link += size_t{1} << (old.depth() - table.depth());
  }
  Retire(old, memory);
  table_sizes_.clear();
  size_ = 0;
}

size_t Index::FirstLink(uint64_t hash, unsigned table_depth) const {
  return Prefix(hash, table_depth) << (directory().depth() - table_depth);
}

uint16_t& Index::SizeOf(uint64_t hash, unsigned table_depth) {
  return table_sizes_[FirstLink(hash, table_depth)];
}

// Only links are copied: 8 bytes for about a thousand items.
void Index::GrowDirectory(Memory& memory) {
  const DirectoryRef old = directory();
  const unsigned depth = old ? old.depth() + 1 : 0;
  const Region region = memory.AllocateMapping(DirectoryBytes(depth));
  bytes_ += region.size();

  std::vector<uint16_t> sizes(size_t{1} << depth);
  auto* const links = reinterpret_cast<Link*>(region.data());
  for (size_t link = 0; link < sizes.size(); ++link) {
    new (&links[link]) Link(old ? old.get()[link / 2].load(std::memory_order_relaxed) : TableRef());
    if (old) sizes[link] = table_sizes_[link / 2];
  }
  table_sizes_ = std::move(sizes);
  directory_.store({links, depth}, std::memory_order_release);
  if (old) Retire(old, memory);
}

void Index::Split(uint64_t hash, Resources resources) {
  const TableRef old = TableFor(hash);
  if (old.depth() == directory().depth()) GrowDirectory(resources.memory);

  const unsigned depth = old.depth() + 1;
  const uint64_t bit = SiblingBit(depth);
  const std::array halves = {NewTable(depth, resources.memory), NewTable(depth, resources.memory)};
  std::array<size_t, 2> sizes{};
  ForEachWithHash(*old.get(), resources.hasher, [&](Item& item, uint64_t item_hash) {
    const size_t half = (item_hash & bit) != 0 ? 1 : 0;
    halves[half]->Insert(ProbeIn(halves[half], item_hash), item);
    ++sizes[half];
  });
  Publish(hash & ~bit, halves[0], sizes[0]);
  Publish(hash | bit, halves[1], sizes[1]);
  Retire(old, resources.memory);
}

bool Index::Merge(uint64_t hash, Resources resources) {
  const TableRef table = TableFor(hash);
  const unsigned depth = table.depth();
  if (depth == 0) return false;
  const uint64_t sibling_hash = hash ^ SiblingBit(depth);
  const TableRef sibling = TableFor(sibling_hash);
  if (sibling.depth() != depth) return false;
  const size_t size = SizeOf(hash, depth) + SizeOf(sibling_hash, depth);
  if (size > kMaxMergedItems) return false;
  // If it were put off, an emptied table would see no removal to try again on.
  Memory& memory = resources.memory;
  if (memory.available() < memory.table_size()) memory.ReclaimAll();
  if (memory.available() < memory.table_size()) return false;

  const TableRef merged = NewTable(depth - 1, memory);
  for (const TableRef half : {table, sibling}) {
    ForEachWithHash(*half.get(), resources.hasher, [&](Item& item, uint64_t item_hash) {
      merged->Insert(ProbeIn(merged, item_hash), item);
    });
  }
  Publish(hash, merged, size);
  Retire(table, memory);
  Retire(sibling, memory);
  return true;
}

Index::TableRef Index::NewTable(unsigned depth, Memory& memory) {
  const Region region = memory.AllocateTable();
  bytes_ += region.size();
  return {new (region.data()) Table, depth};
}

void Index::Publish(uint64_t hash, TableRef table, size_t size) {
  Link* const first = directory().get() + FirstLink(hash, table.depth());
  const size_t links = size_t{1} << (directory().depth() - table.depth());
  for (size_t i = 0; i < links; ++i) first[i].store(table, std::memory_order_release);
  SizeOf(hash, table.depth()) = static_cast<uint16_t>(size);
}

void Index::Retire(TableRef table, Memory& memory) {
  memory.Retire({reinterpret_cast<std::byte*>(table.get()), memory.table_size()});
  bytes_ -= memory.table_size();
}

void Index::Retire(DirectoryRef directory, Memory& memory) {
  memory.Retire({reinterpret_cast<std::byte*>(directory.get()), DirectoryBytes(directory.depth())});
  bytes_ -= DirectoryBytes(directory.depth());
}

}  // namespace lull::store
