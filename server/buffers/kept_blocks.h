#pragma once

#include <sanitizer/asan_interface.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <new>
#include <span>

namespace lull {

using Block = std::span<char>;

// Blocks of this size or more are mapped. They leave the process when freed, where the allocator
// might hold on to them.
inline constexpr size_t kSmallestMappedBlock = 64 * 1024;

// Memory from the system, and back to it. These know of no budget.
Block NewBlock(size_t size);
void DeleteBlock(Block block);

// Freed blocks that wait to be used again, in a stack for each size. For one thread at a time.
class KeptBlocks {
 public:
  // Four sizes to each doubling, from 32 bytes to 4 MiB. Larger blocks are never kept.
  static constexpr size_t kClasses = 69;

  static constexpr size_t ClassOf(size_t size) {
    const size_t last = std::max<size_t>(size, 32) - 1;
    const size_t shift = std::bit_width(last) - 3;
    return 4 * shift + (last >> shift) - 15;
  }

  static constexpr size_t SizeOf(size_t size_class) {
    return (4 + size_class % 4) << (3 + size_class / 4);
  }

  static constexpr size_t BlockSize(size_t size) {
    return ClassOf(size) < kClasses ? SizeOf(ClassOf(size)) : size;
  }

  size_t bytes() const { return bytes_; }
  bool Has(size_t size_class) const {
    return size_class < kClasses && tops_[size_class] != nullptr;
  }

  Block Take(size_t size_class) { return Unlink(tops_[size_class], size_class); }

  // The block has the size of a class.
  void Keep(Block block) {
    Link*& top = tops_[ClassOf(block.size())];
    top = new (block.data()) Link{top, round_};
    bytes_ += block.size();
    // The link stays readable, so that the leak checker can follow it.
    ASAN_POISON_MEMORY_REGION(block.data() + sizeof(Link), block.size() - sizeof(Link));
  }

  // These delete blocks, and return how many bytes the caller is to refund.

  size_t DeleteAll();
  // Those that have not been taken since the last call.
  size_t DeleteUnused();
  // Traffic changes, so blocks of other sizes give way, the largest first, until one of `size`
  // would fit within `limit`.
  size_t DeleteToFit(size_t size, size_t limit);

 private:
  struct Link {
    Link* next;
    uint64_t round;  // in which it was kept
  };

  Block Unlink(Link*& link, size_t size_class) {
    const Block block(reinterpret_cast<char*>(link), SizeOf(size_class));
    ASAN_UNPOISON_MEMORY_REGION(block.data(), block.size());
    link = link->next;
    bytes_ -= block.size();
    return block;
  }

  size_t bytes_ = 0;
  uint64_t round_ = 0;
  std::array<Link*, kClasses> tops_{};
};

}  // namespace lull
