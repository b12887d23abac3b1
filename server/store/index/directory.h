#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "server/store/index/table.h"
#include "server/store/memory/memory.h"

namespace lull::store {

// A page-aligned address and how many leading hash bits lead there, in one word.
template <class T>
class DepthRef {
 public:
  DepthRef() = default;
  DepthRef(T* target, unsigned depth) : word_(reinterpret_cast<uintptr_t>(target) | depth) {}

  explicit operator bool() const { return word_ != 0; }
  T* get() const { return reinterpret_cast<T*>(word_ & ~kDepthMask); }
  T* operator->() const { return get(); }
  unsigned depth() const { return word_ & kDepthMask; }

 private:
  static constexpr uintptr_t kDepthMask = 63;

  uintptr_t word_ = 0;
};

using TableRef = DepthRef<Table>;

inline size_t LeadingBits(uint64_t hash, unsigned bits) { return hash >> 1 >> (63 - bits); }

// Leads from a hash to its table, through one of 2^depth links. A shallower table has several.
//
// It is doubled or halved by copying a few links at a time to a successor, which gets every change
// meanwhile and is published when it is complete.
class Directory {
 private:
  using Link = std::atomic<TableRef>;
  // The links, and after them each table's item count, at the position of its first link.
  using Links = DepthRef<Link>;

 public:
  // What is left of a cleared directory, and of its tables.
  class Remains {
   public:
    size_t bytes() const { return bytes_; }
    // False once all is retired.
    bool RetireSome(Memory& memory);

   private:
    friend class Directory;

    Remains(Links links, size_t bytes) : links_(links), bytes_(bytes) {}

    Links links_;
    size_t bytes_;
    size_t next_link_ = 0;
  };

  static size_t BytesFor(unsigned depth, const Memory& memory);

  // Any thread may call this, inside a read section. Null if there are no tables.
  TableRef TableFor(uint64_t hash) const {
    const Links links = links_.load(std::memory_order_acquire);
    if (!links) return {};
    return links.get()[LeadingBits(hash, links.depth())].load(std::memory_order_acquire);
  }

  // The rest is for the writer.

  bool empty() const { return !links(); }
  unsigned depth() const { return links().depth(); }
  // The deepest table that can be published.
  unsigned max_table_depth() const;
  size_t bytes() const { return bytes_; }

  // Makes an empty directory one of depth 0.
  void Create(TableRef table, Memory& memory);
  void Publish(uint64_t hash, TableRef table, size_t size);
  size_t SizeOf(uint64_t hash, unsigned table_depth) const {
    return Sizes(links())[FirstLink(links(), hash, table_depth)];
  }
  void SetSize(uint64_t hash, unsigned table_depth, size_t size);
  // Unpublishes everything. It must not be empty.
  Remains Clear(size_t table_bytes, Memory& memory);

  bool resizing() const { return static_cast<bool>(successor_); }
  // To one more or one less than depth(), with BytesFor() that available.
  void BeginResize(unsigned depth, Memory& memory);
  void ContinueResize(Memory& memory);

 private:
  static size_t CountOf(Links links) { return size_t{1} << links.depth(); }
  static uint16_t* Sizes(Links links) {
    return reinterpret_cast<uint16_t*>(links.get() + CountOf(links));
  }
  static size_t FirstLink(Links links, uint64_t hash, unsigned table_depth) {
    return LeadingBits(hash, table_depth) << (links.depth() - table_depth);
  }
  // Returns its size.
  static size_t Retire(Links links, Memory& memory);

  Links links() const { return links_.load(std::memory_order_relaxed); }
  Links Allocate(unsigned depth, Memory& memory);

  alignas(64) std::atomic<Links> links_;

  // The writer's own, kept off the cache line that readers share.
  alignas(64) Links successor_;
  size_t copied_ = 0;  // of the successor's links
  size_t bytes_ = 0;
};

}  // namespace lull::store
