#include "server/store/index/directory.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace lull::store {
namespace {

constexpr size_t kCellsPerStep = 256;
constexpr size_t kTablesPerStep = 256;

}  // namespace

bool Directory::Remains::RetireSome(Memory& memory) {
  for (size_t i = 0; i < kTablesPerStep && next_ < kEndOfSpots; ++i) {
    const Extent extent = ExtentIn(level_, next_);
    memory.Retire({reinterpret_cast<std::byte*>(extent.table.get()), memory.table_size()});
    bytes_ -= memory.table_size();
    next_ = extent.end;
  }
  if (next_ < kEndOfSpots) return true;
  bytes_ -= Retire(level_, memory);
  return false;
}

size_t Directory::BytesFor(unsigned depth, const Memory& memory) {
  return memory.WholePages((sizeof(Link) + sizeof(uint16_t)) << depth);
}

Spot Directory::grain() const {
  return kEndOfSpots >> (resizing() ? std::min(depth(), successor_.depth()) : depth());
}

void Directory::Create(TableRef table, Memory& memory) {
  const Level first = Allocate(kLeastDepth, memory);
  Write(first, {.table = table, .end = kEndOfSpots});
  level_.store(first, std::memory_order_release);
}

void Directory::Publish(const Extent& extent) {
  Write(level(), extent);
  if (resizing()) Write(successor_, extent);
}

Directory::Remains Directory::Clear(size_t table_bytes, Memory& memory) {
  if (resizing()) bytes_ -= Retire(std::exchange(successor_, {}), memory);
  return {level_.exchange({}, std::memory_order_release), table_bytes + std::exchange(bytes_, 0)};
}

void Directory::BeginResize(unsigned depth, Memory& memory) {
  successor_ = Allocate(depth, memory);
  copied_ = 0;
}

void Directory::ContinueResize(Memory& memory) {
  const Level old = level();
  const size_t stop = std::min(copied_ + kCellsPerStep, successor_.cells());
  for (; copied_ < stop; ++copied_) {
    const size_t source = old.CellOf(successor_.StartOf(copied_));
    successor_.links()[copied_].store(old.TableIn(source), std::memory_order_relaxed);
    successor_.sizes()[copied_] = old.sizes()[source];
  }
  if (copied_ < successor_.cells()) return;
  level_.store(std::exchange(successor_, {}), std::memory_order_release);
  bytes_ -= Retire(old, memory);
}

Directory::Extent Directory::ExtentIn(Level level, Spot spot) {
  const TableRef table = level.TableIn(level.CellOf(spot));
  const auto elsewhere = [table](const Link& link) {
    return link.load(std::memory_order_relaxed) != table;
  };
  const Spot anchor = table.AnchorFrom(spot);
  const auto link_at = [level](Spot at) { return level.links() + level.CellOf(at); };
  const Link* const begin = std::partition_point(link_at(anchor - std::min(anchor, table.reach())),
                                                 link_at(anchor), elsewhere);
  const Link* const end = std::partition_point(link_at(anchor), link_at(anchor + table.reach()),
                                               std::not_fn(elsewhere));
  return {table, level.StartOf(begin - level.links()), level.StartOf(end - level.links()),
          level.SizeOf(table, spot)};
}

void Directory::Write(Level level, const Extent& extent) {
  for (size_t cell = level.CellOf(extent.begin); cell < level.CellOf(extent.end); ++cell) {
    level.links()[cell].store(extent.table, std::memory_order_release);
  }
  level.SizeOf(extent.table, extent.begin) = static_cast<uint16_t>(extent.size);
}

size_t Directory::Retire(Level level, Memory& memory) {
  const size_t size = BytesFor(level.depth(), memory);
  memory.Retire({reinterpret_cast<std::byte*>(level.links()), size});
  return size;
}

Directory::Level Directory::Allocate(unsigned depth, Memory& memory) {
  const Region region = memory.AllocateMapping(BytesFor(depth, memory));
  bytes_ += region.size();
  return {region.data(), depth};
}

}  // namespace lull::store
