#include "server/script/run/heap.h"

#include <malloc.h>

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace lull::script {
namespace {

constexpr size_t kChargeStep = 64 << 10;
constexpr size_t kMallocOverhead = 16;

}  // namespace

Heap::~Heap() {
  for (Header* header = ring_.next; header != &ring_;) {
    std::free(std::exchange(header, header->next));
  }
  used_ = 0;
  Trim();
  budget_.Refund(charged_);
}

void* Heap::Resize(void* block, size_t old_size, size_t new_size) {
  if (new_size == 0) {
    Free(block);
    Release(Footprint(old_size));
    return nullptr;
  }
  if (new_size <= old_size) {
    Release(old_size - new_size);
    void* const smaller = Reallocate(block, new_size);
    return smaller != nullptr ? smaller : block;
  }
  const size_t growth = Footprint(std::min(new_size, limit_)) - Footprint(old_size);
  if (!Admit(growth)) {
    collect_at_ = 0;
    return nullptr;
  }
  void* const larger = Reallocate(block, new_size);
  if (larger == nullptr) {
    Release(growth);
    refusal_ = Refusal::kShortOfMemory;
  }
  return larger;
}

void Heap::Trim() {
  constexpr size_t kWorthTrimming = 16 << 20;
  if (peak_ < used_ + kWorthTrimming) return;
  malloc_trim(0);
  peak_ = charged_;
}

void Heap::NoteCollection() { collect_at_ = used_ + std::max((limit_ - used_) / 4, limit_ / 64); }

size_t Heap::Footprint(size_t size) {
  return size == 0 ? 0 : size + sizeof(Header) + kMallocOverhead;
}

void* Heap::Reallocate(void* block, size_t size) {
  size += sizeof(Header);
  auto* const header = static_cast<Header*>(
      block == nullptr ? std::malloc(size) : std::realloc(static_cast<Header*>(block) - 1, size));
  if (header == nullptr) return nullptr;
  if (block == nullptr) *header = {&ring_, ring_.next};
  header->previous->next = header->next->previous = header;
  return header + 1;
}

void Heap::Free(void* block) {
  if (block == nullptr) return;
  Header* const header = static_cast<Header*>(block) - 1;
  header->previous->next = header->next;
  header->next->previous = header->previous;
  std::free(header);
}

bool Heap::Admit(size_t bytes) {
  if (bytes > limit_ - used_) {
    refusal_ = Refusal::kOverLimit;
    return false;
  }
  if (used_ + bytes > charged_) {
    const size_t charge = (used_ + bytes - charged_ + kChargeStep - 1) / kChargeStep * kChargeStep;
    if (!budget_.TryCharge(charge)) {
      refusal_ = Refusal::kShortOfMemory;
      return false;
    }
    charged_ += charge;
    peak_ = std::max(peak_, charged_);
  }
  used_ += bytes;
  return true;
}

// The slack covers the collector's usual swing.
void Heap::Release(size_t bytes) {
  used_ -= bytes;
  if (charged_ - used_ <= 4 * kChargeStep) return;
  const size_t kept = used_ + 2 * kChargeStep;
  budget_.Refund(charged_ - kept);
  charged_ = kept;
}

}  // namespace lull::script
