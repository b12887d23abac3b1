#include "server/store/collections/node_pool.h"

#include <sanitizer/asan_interface.h>

#include <algorithm>
#include <bit>
#include <new>
#include <utility>

#include "common/check.h"

namespace lull::store {
namespace {

constexpr size_t kPagesPerReclaim = 256;

}  // namespace

NodePool::NodePool(Memory& memory) : memory_(memory), nodes_(memory.tables_base()) {
  Check(memory.table_size() == kPageSize, "a page of nodes is allocated as a table is");
}

void NodePool::AddPage() {
  const Region region = memory_.AllocateTable();
  Check(static_cast<size_t>(region.data() - memory_.tables_base()) / Node::kSize <= UINT32_MAX,
        "nodes and the index take less than 2 TiB");
  ASAN_POISON_MEMORY_REGION(region.data() + Node::kSize, kPageSize - Node::kSize);
  ++pages_;
  free_count_ += kNodesPerPage;
  File(*new (region.data()) Page);
}

NodeId NodePool::Take() {
  if (current_ == nullptr) {
    auto& fullest = *std::ranges::find_if(by_room_, [](const auto& list) { return !list.empty(); });
    current_ = &fullest.back();
    fullest.pop_back();
  }
  Page& page = *current_;
  const NodeId id = nodes_.IdOf(&page) + std::countr_zero(page.free);
  page.free &= ~BitOf(id);
  page.live |= BitOf(id);
  --free_count_;
  if (page.free == 0) current_ = nullptr;
  ASAN_UNPOISON_MEMORY_REGION(&nodes_[id], Node::kSize);
  return id;
}

// The page stays even if it is empty, so that an edit keeps the room that it has made sure of.
void NodePool::Free(NodeId id) {
  Page& page = PageOf(id);
  page.live &= ~BitOf(id);
  draining_live_count_ -= page.draining ? 1 : 0;
  MarkFree(page, BitOf(id));
}

void NodePool::Retire(NodeId id) {
  Page& page = PageOf(id);
  page.live &= ~BitOf(id);
  draining_live_count_ -= page.draining ? 1 : 0;
  ++cooling_count_;
  const rcu::GracePeriods::Epoch epoch = memory_.grace_periods().epoch();
  if (!page.cooling_hook.is_linked()) {
    page.epoch = epoch;
    cooling_.push_back(page);
  }
  // A page that keeps losing nodes must not keep the first of them waiting.
  (page.epoch == epoch ? page.cooling : page.next_to_cool) |= BitOf(id);
  ReleaseIfEmpty(page);
}

void NodePool::ReleaseEmptyPages() {
  while (!by_room_.back().empty()) ReleaseIfEmpty(by_room_.back().front());
}

bool NodePool::Reclaim() {
  if (cooling_.empty()) return false;
  const rcu::GracePeriods::Epoch safe = memory_.grace_periods().safe_epoch();
  for (size_t count = 0; count < kPagesPerReclaim; ++count) {
    if (cooling_.empty() || cooling_.front().epoch > safe) return false;
    Page& page = cooling_.front();
    cooling_.pop_front();
    cooling_count_ -= std::popcount(page.cooling);
    MarkFree(page, std::exchange(page.cooling, std::exchange(page.next_to_cool, 0)));
    if (page.cooling == 0) continue;
    page.epoch = memory_.grace_periods().epoch();
    cooling_.push_back(page);
  }
  return true;
}

// The request comes first: if it is turned down, one is under way and will wake the writer.
bool NodePool::ReclaimAndRequest() {
  rcu::GracePeriods& grace_periods = memory_.grace_periods();
  const auto needs_request = [&] {
    return !cooling_.empty() && cooling_.back().epoch == grace_periods.epoch();
  };
  if (needs_request()) grace_periods.Request();
  const Page* const last = cooling_.empty() ? nullptr : &cooling_.back();
  return Reclaim() || (needs_request() && &cooling_.back() != last);
}

bool NodePool::DrainAnother() {
  if (current_ != nullptr) File(*std::exchange(current_, nullptr));
  const auto emptiest = std::find_if(by_room_.rbegin(), by_room_.rend(),
                                     [](const auto& list) { return !list.empty(); });
  if (emptiest == by_room_.rend()) return false;
  Page& page = emptiest->front();
  if (ReleaseIfEmpty(page)) return true;
  const size_t free = std::popcount(page.free);
  const size_t live = std::popcount(page.live);
  if (draining_live_count_ + live + free > free_count_) return false;
  emptiest->pop_front();
  draining_.push_back(page);
  page.draining = true;
  free_count_ -= free;
  draining_live_count_ += live;
  return true;
}

void NodePool::UndrainOne() {
  Page& page = draining_.front();
  page.draining = false;
  free_count_ += std::popcount(page.free);
  draining_live_count_ -= std::popcount(page.live);
  File(page);
}

void NodePool::MarkFree(Page& page, Mask nodes) {
  for (Mask rest = nodes; rest != 0; rest &= rest - 1) {
    ASAN_POISON_MEMORY_REGION(&nodes_[nodes_.IdOf(&page) + std::countr_zero(rest)], Node::kSize);
  }
  page.free |= nodes;
  if (page.draining) return;
  free_count_ += std::popcount(nodes);
  freed_count_ += std::popcount(nodes);
  if (&page != current_) File(page);
}

void NodePool::File(Page& page) {
  page.room_hook.unlink();
  if (page.free != 0) by_room_[std::popcount(page.free)].push_back(page);
}

// The Memory then sees to the grace period of the nodes that are still cooling.
bool NodePool::ReleaseIfEmpty(Page& page) {
  if (page.live != 0) return false;
  if (&page == current_) current_ = nullptr;
  if (!page.draining) free_count_ -= std::popcount(page.free);
  cooling_count_ -= std::popcount(page.cooling | page.next_to_cool);
  --pages_;
  std::destroy_at(&page);
  memory_.Retire({reinterpret_cast<std::byte*>(&page), kPageSize});
  return true;
}

}  // namespace lull::store
