#include "server/store/index/index.h"

#include <algorithm>
#include <array>
#include <bit>
#include <new>
#include <utility>

#include "common/check.h"
#include "server/store/index/census.h"

namespace lull::store {
namespace {

// Inserts and removals grow slow in a table that is fuller than this.
constexpr size_t kFull = Table::kCapacity * 31 / 32;
// If a split or a merge had to be put off, it is tried again after so many more items.
constexpr size_t kItemsBetweenTries = 8;
static_assert(kFull % kItemsBetweenTries == 0);

// Well short of a full table, so that no new table is soon split.
constexpr size_t kMostInANewTable = kFull * 7 / 8;

// They do no harm even in one bucket.
constexpr size_t kFewItems = 4 * Table::kSlotsPerBucket;

unsigned DepthOf(Spot boundary) { return kSpotBits - std::countr_zero(boundary | kEndOfSpots); }

}  // namespace

size_t Index::InsertCost(const Memory& memory) const {
  return memory.TableCost(Census::kMostParts) + Directory::BytesFor(directory_.depth() + 1, memory);
}

size_t Index::LeastInsertCost(uint64_t hash, const Memory& memory) const {
  const bool has_place =
      !directory_.empty() && directory_.SizeOf(TableFor(hash), SpotOf(hash)) < Table::kCapacity;
  return has_place ? memory.TableCost(Census::kMostParts) : InsertCost(memory);
}

void Index::Insert(uint64_t hash, Item& item, Resources resources) {
  Memory& memory = resources.memory;
  const Spot spot = SpotOf(hash);
  if (directory_.empty()) directory_.Create(NewTable(0, kEndOfSpots, memory), memory);
  // The directory is ahead of this, unless nearly all of the latest inserts came to one cell.
  while (directory_.SizeOf(TableFor(hash), spot) == Table::kCapacity) {
    while (directory_.resizing()) directory_.ContinueResize(memory);
    memory.AwaitReclaim(InsertCost(memory));
    Split(spot, resources);
  }

  const TableRef table = TableFor(hash);
  table->Insert(table.ProbeFor(hash), item);
  const size_t size = directory_.SizeOf(table, spot) + 1;
  directory_.SetSize(table, spot, size);
  if (size >= kFull && size % kItemsBetweenTries == 0) Split(spot, resources);
  if (directory_.resizing()) directory_.ContinueResize(memory);
}

void Index::Replace(uint64_t hash, const Item& item, Item& successor) {
  const TableRef table = TableFor(hash);
  table->Replace(table.ProbeFor(hash), item, successor);
}

void Index::Erase(uint64_t hash, const Item& item, Resources resources) {
  const TableRef table = TableFor(hash);
  table->Erase(table.ProbeFor(hash), item);
  const Spot spot = SpotOf(hash);
  const size_t size = directory_.SizeOf(table, spot) - 1;
  directory_.SetSize(table, spot, size);
  // Of two that can be merged, one is this sparse.
  if (size <= kMostInANewTable / 2 && (size <= kFewItems || size % kItemsBetweenTries == 0)) {
    while (Merge(spot, resources)) {
    }
  }
  ShrinkDirectory(resources.memory);
}

std::optional<Directory::Remains> Index::Clear(Memory& memory) {
  if (directory_.empty()) return std::nullopt;
  tables_by_depth_ = {};
  return directory_.Clear(std::exchange(table_bytes_, 0), memory);
}

// If the directory is too coarse for a good split, it is doubled once there is room, and the split
// may be put off.
void Index::Split(Spot spot, Resources resources) {
  const Extent full = directory_.ExtentAt(spot);
  const Extent before = full.begin > 0 ? directory_.ExtentAt(full.begin - 1) : Extent{};
  const Extent after = full.end < kEndOfSpots ? directory_.ExtentAt(full.end) : Extent{};
  // The fuller neighbour leaves the three fullest. Without one that is half full, two are enough.
  const std::array row = {before, full, after};
  const bool alone = std::max(before.size, after.size) < kFull / 2;
  const auto sources =
      std::span(row).subspan(!alone && before.size > after.size ? 0 : 1, alone ? 1 : 2);

  const Census census(sources, resources.hasher);
  std::array<Extent, Census::kMostParts> all_parts;
  const auto parts = std::span(all_parts).first(sources.size() + 1);
  Memory& memory = resources.memory;
  if (!census.Divide(parts, directory_.grain()) && !directory_.resizing() &&
      (full.size == Table::kCapacity || memory.TryReclaim(memory.reserve() + InsertCost(memory)))) {
    Check(directory_.depth() < kSpotBits, "a table's worth of keys do not share a spot");
    directory_.BeginResize(directory_.depth() + 1, memory);
  }
  const auto will_do = [](const Extent& part) {
    return part.size > 0 && part.size <= kMostInANewTable;
  };
  if (std::ranges::all_of(parts, will_do)) Rebuild(sources, census, parts, memory);
}

// A boundary goes only if it is no rounder than those on either side. So the ones that need a deep
// directory go first, and the directory can shrink with the index.
bool Index::Merge(Spot spot, Resources resources) {
  const Extent sparse = directory_.ExtentAt(spot);
  const Spot boundary = DepthOf(sparse.begin) > DepthOf(sparse.end) ? sparse.begin : sparse.end;
  if (boundary == kEndOfSpots) return false;
  const std::array sources = {directory_.ExtentAt(boundary - 1), directory_.ExtentAt(boundary)};
  std::array merged = {
      Extent{{}, sources[0].begin, sources[1].end, sources[0].size + sources[1].size}};
  if (merged[0].size > kMostInANewTable ||
      DepthOf(boundary) < std::max(DepthOf(merged[0].begin), DepthOf(merged[0].end))) {
    return false;
  }
  // Removals in hash order leave empty ranges beside full ones, even within one table. Their items
  // would crowd into a few of the merged table's buckets.
  const auto would_crowd = [&](const Extent& source) {
    if (source.size <= kFewItems) return false;
    const size_t slots = source.table->HomesInUse() * Table::kSlotsPerBucket;
    return source.size * (merged[0].end - merged[0].begin) > slots * (source.end - source.begin);
  };
  if (std::ranges::any_of(sources, would_crowd)) return false;
  // If it were put off, an emptied table would see no removal to try again on.
  Memory& memory = resources.memory;
  if (!memory.AwaitReclaim(memory.TableCost(1))) return false;
  Rebuild(sources, Census(sources, resources.hasher), merged, memory);
  return true;
}

void Index::Rebuild(std::span<const Extent> sources, const Census& census, std::span<Extent> parts,
                    Memory& memory) {
  for (Extent& part : parts) part.table = NewTable(part.begin, part.end, memory);
  census.Fill(parts);
  for (const Extent& part : parts) directory_.Publish(part);
  for (const Extent& source : sources) Retire(source, memory);
}

// Otherwise the last merges of an index that was large would each have all its links to write.
bool Index::ShrinkDirectory(Memory& memory) {
  if (!directory_.resizing()) {
    const unsigned depth = directory_.depth();
    if (directory_.empty() || depth == Directory::kLeastDepth) return false;
    if (tables_by_depth_[depth] > 0 || tables_by_depth_[depth - 1] > 0) return false;
    if (memory.available() < memory.reserve() + Directory::BytesFor(depth - 1, memory))
      return false;
    directory_.BeginResize(depth - 1, memory);
  }
  directory_.ContinueResize(memory);
  return true;
}

TableRef Index::NewTable(Spot begin, Spot end, Memory& memory) {
  const Region region = memory.AllocateTable();
  table_bytes_ += region.size();
  ++tables_by_depth_[DepthOf(begin)];
  return {new (region.data()) Table, begin, end};
}

void Index::Retire(const Extent& extent, Memory& memory) {
  memory.Retire({reinterpret_cast<std::byte*>(extent.table.get()), memory.table_size()});
  table_bytes_ -= memory.table_size();
  --tables_by_depth_[DepthOf(extent.begin)];
}

}  // namespace lull::store
