#include "server/store/index/directory.h"

#include <algorithm>
#include <utility>

namespace lull::store {
namespace {

constexpr size_t kLinksPerStep = 256;
constexpr size_t kTablesPerStep = 256;

}  // namespace

bool Directory::Remains::RetireSome(Memory& memory) {
  for (size_t i = 0; i < kTablesPerStep && next_link_ < CountOf(links_); ++i) {
    const TableRef table = links_.get()[next_link_].load(std::memory_order_relaxed);
    memory.Retire({reinterpret_cast<std::byte*>(table.get()), memory.table_size()});
    bytes_ -= memory.table_size();
    next_link_ += size_t{1} << (links_.depth() - table.depth());
  }
  if (next_link_ < CountOf(links_)) return true;
  bytes_ -= Retire(links_, memory);
  return false;
}

size_t Directory::BytesFor(unsigned depth, const Memory& memory) {
  return memory.WholePages((sizeof(Link) + sizeof(uint16_t)) << depth);
}

unsigned Directory::max_table_depth() const {
  return resizing() ? std::min(depth(), successor_.depth()) : depth();
}

void Directory::Create(TableRef table, Memory& memory) {
  const Links links = Allocate(0, memory);
  links->store(table, std::memory_order_relaxed);
  links_.store(links, std::memory_order_release);
}

void Directory::Publish(uint64_t hash, TableRef table, size_t size) {
  for (const Links level : {links(), successor_}) {
    if (!level) continue;
    Link* const first = level.get() + FirstLink(level, hash, table.depth());
    const size_t count = size_t{1} << (level.depth() - table.depth());
    for (size_t i = 0; i < count; ++i) first[i].store(table, std::memory_order_release);
  }
  SetSize(hash, table.depth(), size);
}

void Directory::SetSize(uint64_t hash, unsigned table_depth, size_t size) {
  for (const Links level : {links(), successor_}) {
    if (level) Sizes(level)[FirstLink(level, hash, table_depth)] = static_cast<uint16_t>(size);
  }
}

Directory::Remains Directory::Clear(size_t table_bytes, Memory& memory) {
  if (resizing()) bytes_ -= Retire(std::exchange(successor_, {}), memory);
  return {links_.exchange({}, std::memory_order_release), table_bytes + std::exchange(bytes_, 0)};
}

void Directory::BeginResize(unsigned depth, Memory& memory) {
  successor_ = Allocate(depth, memory);
  copied_ = 0;
}

void Directory::ContinueResize(Memory& memory) {
  const Links old = links();
  const size_t stop = std::min(copied_ + kLinksPerStep, CountOf(successor_));
  for (; copied_ < stop; ++copied_) {
    const size_t source = successor_.depth() > old.depth() ? copied_ / 2 : copied_ * 2;
    successor_.get()[copied_].store(old.get()[source].load(std::memory_order_relaxed),
                                    std::memory_order_relaxed);
    Sizes(successor_)[copied_] = Sizes(old)[source];
  }
  if (copied_ < CountOf(successor_)) return;
  links_.store(std::exchange(successor_, {}), std::memory_order_release);
  bytes_ -= Retire(old, memory);
}

size_t Directory::Retire(Links links, Memory& memory) {
  const size_t size = BytesFor(links.depth(), memory);
  memory.Retire({reinterpret_cast<std::byte*>(links.get()), size});
  return size;
}

Directory::Links Directory::Allocate(unsigned depth, Memory& memory) {
  const Region region = memory.AllocateMapping(BytesFor(depth, memory));
  bytes_ += region.size();
  return {reinterpret_cast<Link*>(region.data()), depth};
}

}  // namespace lull::store
