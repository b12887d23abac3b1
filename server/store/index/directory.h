#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "server/store/index/table_ref.h"
#include "server/store/memory/memory.h"

namespace lull::store {

// Leads from a spot to its table. It cuts the spots into 2^depth equal cells, each with a
// link. A table serves any run of whole cells.
//
// It is doubled or halved by copying a few links at a time to a successor, which gets every change
// meanwhile and is published when it is complete.
class Directory {
 private:
  using Link = std::atomic<TableRef>;

  // A page-aligned array of links and its depth, in one word. After the links come the tables'
  // sizes, each in the cell of its anchor, which only the writer uses.
  class Level {
   public:
    Level() = default;
    Level(std::byte* start, unsigned depth) : word_(reinterpret_cast<uintptr_t>(start) | depth) {}

    explicit operator bool() const { return word_ != 0; }
    unsigned depth() const { return word_ & kDepthMask; }
    size_t cells() const { return size_t{1} << depth(); }
    size_t CellOf(Spot spot) const { return spot >> (kSpotBits - depth()); }
    Spot StartOf(size_t cell) const { return cell << (kSpotBits - depth()); }
    Link* links() const { return reinterpret_cast<Link*>(word_ & ~kDepthMask); }
    uint16_t* sizes() const { return reinterpret_cast<uint16_t*>(links() + cells()); }
    TableRef TableIn(size_t cell) const { return links()[cell].load(std::memory_order_relaxed); }
    uint16_t& SizeOf(TableRef table, Spot spot) const {
      return sizes()[CellOf(table.AnchorFrom(spot))];
    }

   private:
    static constexpr uintptr_t kDepthMask = 63;

    uintptr_t word_ = 0;
  };

 public:
  // Fine enough for the first few tables.
  static constexpr unsigned kLeastDepth = 5;

  struct Cell {
    TableRef table;  // null if there are no tables
    Spot end = kEndOfSpots;
  };

  // A table, the spots that it serves, and how many items it holds.
  struct Extent {
    TableRef table;
    Spot begin = 0;
    Spot end = 0;
    size_t size = 0;
  };

  // What is left of a cleared directory, and of its tables.
  class Remains {
   public:
    size_t bytes() const { return bytes_; }
    // False once all is retired.
    bool RetireSome(Memory& memory);

   private:
    friend class Directory;

    Remains(Level level, size_t bytes) : level_(level), bytes_(bytes) {}

    Level level_;
    size_t bytes_;
    Spot next_ = 0;
  };

  static size_t BytesFor(unsigned depth, const Memory& memory);

  // Any thread may call this, inside a read section.
  Cell CellAt(Spot spot) const {
    const Level level = level_.load(std::memory_order_acquire);
    if (!level) return {};
    const size_t cell = level.CellOf(spot);
    return {level.links()[cell].load(std::memory_order_acquire), level.StartOf(cell + 1)};
  }

  // The rest is for the writer.

  bool empty() const { return !level(); }
  unsigned depth() const { return empty() ? kLeastDepth : level().depth(); }
  // A table that is to be published must begin and end at multiples of this.
  Spot grain() const;
  size_t bytes() const { return bytes_; }

  // Gives an empty directory one table for all spots.
  void Create(TableRef table, Memory& memory);
  void Publish(const Extent& extent);
  Extent ExtentAt(Spot spot) const { return ExtentIn(level(), spot); }
  // In these two, `table` must serve `spot`.
  size_t SizeOf(TableRef table, Spot spot) const { return level().SizeOf(table, spot); }
  void SetSize(TableRef table, Spot spot, size_t size) {
    level().SizeOf(table, spot) = static_cast<uint16_t>(size);
    if (resizing()) successor_.SizeOf(table, spot) = static_cast<uint16_t>(size);
  }
  // Unpublishes everything. It must not be empty.
  Remains Clear(size_t table_bytes, Memory& memory);

  bool resizing() const { return static_cast<bool>(successor_); }
  // To one more or one less than depth(), with BytesFor() that available.
  void BeginResize(unsigned depth, Memory& memory);
  void ContinueResize(Memory& memory);

 private:
  static Extent ExtentIn(Level level, Spot spot);
  static void Write(Level level, const Extent& extent);
  // Returns its size.
  static size_t Retire(Level level, Memory& memory);

  Level level() const { return level_.load(std::memory_order_relaxed); }
  Level Allocate(unsigned depth, Memory& memory);

  alignas(64) std::atomic<Level> level_;

  // The writer's own, kept off the cache line that readers share.
  alignas(64) Level successor_;
  size_t copied_ = 0;  // of the successor's cells
  size_t bytes_ = 0;
};

}  // namespace lull::store
