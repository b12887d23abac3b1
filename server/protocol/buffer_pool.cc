#include "server/protocol/buffer_pool.h"

#include <sanitizer/asan_interface.h>

#include <algorithm>
#include <bit>

#include "server/store/mapping.h"

namespace lull::protocol {
namespace {

// Mapped blocks leave the process when freed, where the allocator might hold on to them.
constexpr size_t kSmallestMapped = 64 * 1024;

constexpr size_t ClassOf(size_t size) {
  const size_t last = std::max<size_t>(size, 32) - 1;
  const size_t shift = std::bit_width(last) - 3;
  return 4 * shift + (last >> shift) - 15;
}

constexpr size_t SizeOf(size_t size_class) { return (4 + size_class % 4) << (3 + size_class / 4); }

static_assert(ClassOf(1) == 0 && ClassOf(32) == 0 && SizeOf(0) == 32);
static_assert(SizeOf(ClassOf(33)) == 40 && SizeOf(ClassOf(4 << 20)) == 4 << 20);

}  // namespace

bool BufferPool::HasRoom() {
  if (!budget_.exhausted()) return true;
  FreeKept();
  budget_.NoteShortage();
  return !budget_.exhausted();
}

Block BufferPool::Allocate(size_t size, Urgency urgency) {
  const size_t size_class = ClassOf(size);
  if (size_class < kClasses && OnWorker() && kept_[size_class] != nullptr) {
    return TakeKept(size_class);
  }

  size = BlockSize(size);
  if (urgency == Urgency::kOverdraw) {
    budget_.Overdraw(size);
  } else if (!budget_.TryCharge(size)) {
    if (OnWorker()) FreeKept();
    if (!budget_.TryCharge(size)) return {};
  }
  if (size < kSmallestMapped) return {new char[size], size};
  return {reinterpret_cast<char*>(store::Mapping(size).Release().data()), size};
}

void BufferPool::Free(Block block) {
  const size_t size_class = ClassOf(block.size());
  if (size_class >= kClasses || !OnWorker() || kept_bytes_ + block.size() > max_kept_bytes_) {
    return Release(block);
  }
  kept_[size_class] = new (block.data()) KeptBlock{kept_[size_class]};
  kept_bytes_ += block.size();
  // The link stays readable, so that the leak checker can follow it.
  ASAN_POISON_MEMORY_REGION(block.data() + sizeof(KeptBlock), block.size() - sizeof(KeptBlock));
}

size_t BufferPool::BlockSize(size_t size) {
  return ClassOf(size) < kClasses ? SizeOf(ClassOf(size)) : size;
}

Block BufferPool::TakeKept(size_t size_class) {
  const Block block(reinterpret_cast<char*>(kept_[size_class]), SizeOf(size_class));
  ASAN_UNPOISON_MEMORY_REGION(block.data(), block.size());
  kept_[size_class] = kept_[size_class]->next;
  kept_bytes_ -= block.size();
  return block;
}

void BufferPool::Release(Block block) {
  if (block.size() < kSmallestMapped) {
    delete[] block.data();
  } else {
    const store::Mapping unmapped(std::as_writable_bytes(block));
  }
  budget_.Refund(block.size());
}

void BufferPool::FreeKept() {
  for (size_t size_class = 0; size_class < kClasses; ++size_class) {
    while (kept_[size_class] != nullptr) Release(TakeKept(size_class));
  }
}

}  // namespace lull::protocol
