#include "server/buffers/kept_blocks.h"

#include "common/mapping.h"

namespace lull {

static_assert(KeptBlocks::ClassOf(32) == 0 && KeptBlocks::BlockSize(33) == 40 &&
              KeptBlocks::SizeOf(KeptBlocks::kClasses - 1) == 4 << 20);

Block NewBlock(size_t size) {
  if (size < kSmallestMappedBlock) return {new char[size], size};
  return {reinterpret_cast<char*>(Mapping(size).Release().data()), size};
}

void DeleteBlock(Block block) {
  if (block.size() < kSmallestMappedBlock) {
    delete[] block.data();
  } else {
    const Mapping unmapped(std::as_writable_bytes(block));
  }
}

size_t KeptBlocks::DeleteAll() {
  ++round_;
  return DeleteUnused();
}

size_t KeptBlocks::DeleteUnused() {
  const size_t before = bytes_;
  for (size_t size_class = 0; size_class < kClasses; ++size_class) {
    // A stack has its oldest blocks at the bottom.
    Link** link = &tops_[size_class];
    while (*link != nullptr && (*link)->round == round_) link = &(*link)->next;
    while (*link != nullptr) DeleteBlock(Unlink(*link, size_class));
  }
  ++round_;
  return before - bytes_;
}

size_t KeptBlocks::DeleteToFit(size_t size, size_t limit) {
  if (size > limit) return 0;
  const size_t before = bytes_;
  for (size_t size_class = kClasses; size_class-- > 0 && bytes_ + size > limit;) {
    if (SizeOf(size_class) == size) continue;
    while (Has(size_class) && bytes_ + size > limit) DeleteBlock(Take(size_class));
  }
  return before - bytes_;
}

}  // namespace lull
