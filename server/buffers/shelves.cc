#include "server/buffers/shelves.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "server/buffers/buffer_budget.h"

namespace lull {
namespace {

// The pause after a vain search for room. It bounds the cost of searching, and gives busy workers
// the time to show which blocks they use.
constexpr std::chrono::milliseconds kPauseBetweenSearches{10};

}  // namespace

Shelf::Shelf(BufferBudget& budget, size_t max_bytes) : budget_(budget), max_bytes_(max_bytes) {
  budget_.shelves().Add(*this);
}

Shelf::~Shelf() { budget_.shelves().Remove(*this); }

Block Shelf::Take(size_t size_class) {
  if (!Claim()) return {};
  // So that a value's request and its reply, and values of similar lengths, share one block.
  const bool mapped = size_class >= KeptBlocks::ClassOf(kSmallestMappedBlock);
  const size_t last = size_class + (mapped ? 2 : 0);
  while (size_class < last && !blocks_.Has(size_class)) ++size_class;
  const Block block = blocks_.Has(size_class) ? blocks_.Take(size_class) : Block();
  Unclaim();
  return block;
}

bool Shelf::Keep(Block block) {
  if (block.size() > max_bytes_ || budget_.exhausted() || !Claim()) return false;
  const bool fits = blocks_.bytes() + block.size() <= granted_ || MakeRoom(block.size());
  if (fits) blocks_.Keep(block);
  Unclaim();
  return fits;
}

bool Shelf::MakeRoom(size_t size) {
  const size_t wanted = std::min(blocks_.bytes() + size, max_bytes_);
  if (wanted > granted_ && budget_.shelves().Grant(wanted - granted_)) granted_ = wanted;
  budget_.Refund(blocks_.DeleteToFit(size, granted_));
  return blocks_.bytes() + size <= granted_;
}

void Shelves::Add(Shelf& shelf) {
  const std::lock_guard lock(mutex_);
  shelves_.push_back(&shelf);
}

void Shelves::Remove(Shelf& shelf) {
  const std::lock_guard lock(mutex_);
  std::erase(shelves_, &shelf);
  Trim(shelf, &KeptBlocks::DeleteAll);
}

void Shelves::EmptyUntil(size_t target) {
  const std::lock_guard lock(mutex_);
  for (size_t left = shelves_.size(); left > 0 && budget_.used() > target; --left) {
    Trim(Next(), &KeptBlocks::DeleteAll);
  }
}

bool Shelves::Grant(size_t bytes) {
  if (TryGrant(bytes)) return true;
  const Instant now = std::chrono::steady_clock::now();
  if (now < next_search_.load(std::memory_order_relaxed)) return false;
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock) return false;
  // As in the clock algorithm, a block goes if it has lain unused since the hand last came by.
  for (size_t left = shelves_.size(); left > 0; --left) {
    Trim(Next(), &KeptBlocks::DeleteUnused);
    if (TryGrant(bytes)) return true;
  }
  next_search_.store(now + kPauseBetweenSearches, std::memory_order_relaxed);
  return false;
}

bool Shelves::TryGrant(size_t bytes) {
  for (size_t before = granted(); before + bytes <= room_;) {
    if (granted_.compare_exchange_weak(before, before + bytes, std::memory_order_relaxed)) {
      return true;
    }
  }
  return false;
}

void Shelves::Trim(Shelf& shelf, size_t (KeptBlocks::*delete_some)()) {
  if (!shelf.Claim()) return;
  budget_.Refund((shelf.blocks_.*delete_some)());
  const size_t kept = shelf.blocks_.bytes();
  granted_.fetch_sub(std::exchange(shelf.granted_, kept) - kept, std::memory_order_relaxed);
  shelf.Unclaim();
}

}  // namespace lull
