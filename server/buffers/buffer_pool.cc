#include "server/buffers/buffer_pool.h"

#include "common/mapping.h"

namespace lull {
namespace {

// Mapped blocks leave the process when freed, where the allocator might hold on to them.
constexpr size_t kSmallestMapped = 64 * 1024;

}  // namespace

BufferPool::~BufferPool() {
  FreeKept();
  if (OnWorker()) bound_ = nullptr;
}

bool BufferPool::FindRoom() {
  FreeKept();
  budget_.NoteShortage();
  return !budget_.exhausted();
}

// Traffic changes, so blocks of other sizes give way to the one just used, the largest first.
bool BufferPool::DisplaceFor(Block block) {
  if (block.size() > max_kept_bytes_) return false;
  for (size_t size_class = kClasses; size_class-- > 0 && !CanKeep(block);) {
    if (SizeOf(size_class) == block.size()) continue;
    while (kept_[size_class] != nullptr && !CanKeep(block)) Release(TakeKept(size_class));
  }
  return CanKeep(block);
}

Block BufferPool::Acquire(size_t size, Urgency urgency) {
  if (urgency == Urgency::kOverdraw) {
    budget_.Overdraw(size);
  } else if (!budget_.TryCharge(size)) {
    if (OnWorker()) FreeKept();
    if (!budget_.TryCharge(size)) return {};
  }
  if (size < kSmallestMapped) return {new char[size], size};
  return {reinterpret_cast<char*>(Mapping(size).Release().data()), size};
}

void BufferPool::Release(Block block) {
  if (block.size() < kSmallestMapped) {
    delete[] block.data();
  } else {
    const Mapping unmapped(std::as_writable_bytes(block));
  }
  budget_.Refund(block.size());
}

void BufferPool::FreeKept() {
  static_assert(ClassOf(32) == 0 && BlockSize(33) == 40 && SizeOf(kClasses - 1) == 4 << 20);
  for (size_t size_class = 0; size_class < kClasses; ++size_class) {
    while (kept_[size_class] != nullptr) Release(TakeKept(size_class));
  }
}

}  // namespace lull
