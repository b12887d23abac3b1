#include "server/buffers/buffer_pool.h"

namespace lull {

BufferPool::~BufferPool() {
  FreeKept();
  if (OnWorker()) bound_ = nullptr;
}

bool BufferPool::FindRoom() {
  FreeKept();
  budget_.Reclaim();
  budget_.NoteShortage();
  return budget_.used() < budget_.limit();
}

Block BufferPool::Acquire(size_t size, Urgency urgency) {
  if (OnWorker()) {
    if (const Block block = shelf_.Take(KeptBlocks::ClassOf(size)); !block.empty()) return block;
  }
  if (urgency == Urgency::kOverdraw) {
    budget_.Overdraw(size);
  } else if (!budget_.TryCharge(size)) {
    if (OnWorker()) FreeKept();
    if (!budget_.TryCharge(size)) return {};
  }
  return NewBlock(size);
}

void BufferPool::KeepElsewhere(Block block) {
  if (shelf_.Keep(block)) return;
  budget_.Refund(kept_.DeleteToFit(block.size(), max_kept_bytes_));
  CanKeep(block) ? kept_.Keep(block) : Release(block);
}

void BufferPool::Release(Block block) {
  DeleteBlock(block);
  budget_.Refund(block.size());
}

}  // namespace lull
