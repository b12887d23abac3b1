#include "server/store/collections/forest.h"

#include <algorithm>
#include <iterator>
#include <new>
#include <numeric>
#include <utility>

#include "server/store/collections/run.h"

namespace lull::store {
namespace {

// Each is a cache miss or two, so this is about a twentieth of a millisecond.
constexpr size_t kNodesPerClearing = 256;

}  // namespace

size_t Forest::unevictable_bytes() const {
  return NodePool::BytesOf(
      std::reduce(unevictable_by_database_.begin(), unevictable_by_database_.end()));
}

size_t Forest::evictable_count() const {
  size_t count = 0;
  for (const auto& queue : queues_) count += queue.size();
  return count;
}

NodeId Forest::MakeRecord() {
  const NodeId id = pool_.Take();
  new (&pool_.nodes()[id]) Record;
  return id;
}

void Forest::Adopt(Item& item, bool evictable, uint64_t clock) {
  Record& record = RecordOf(item);
  const bool was_listed = record.item != nullptr;
  const bool keeps_place =
      was_listed && record.database == item.database() && record.evictable == evictable;
  if (was_listed) Count(record, -1);
  if (was_listed && !keeps_place) Unlist(record);

  const Head& head = Head::Of(item);
  record.item = &item;
  record.roots = head.roots;
  record.node_count = head.summary().node_count;
  record.database = item.database();
  record.evictable = evictable;
  Count(record, 1);
  if (keeps_place) return;
  record.queued_at = clock;
  members_[record.database].push_back(record);
  if (evictable) queues_[record.database].push_back(record);
}

void Forest::Abandon(const Item& item) {
  Record& record = RecordOf(item);
  if (record.item != &item) return;
  Count(record, -1);
  Unlist(record);
  departed_.push_back(record);
}

void Forest::NoteMove(const Item& item, Item& copy) const {
  if (Record& record = RecordOf(item); record.item == &item) record.item = &copy;
}

void Forest::Flush(Database database) {
  departed_.splice(departed_.end(), members_[database]);
  queues_[database].clear();
  live_nodes_ -= std::exchange(nodes_by_database_[database], 0);
  unevictable_by_database_[database] = 0;
}

bool Forest::Clear() {
  if (to_retire_.empty() && departed_.empty()) return false;
  for (size_t count = 0; count < kNodesPerClearing; ++count) {
    NodeId id = kNoNode;
    if (!to_retire_.empty()) {
      id = to_retire_.back();
      to_retire_.pop_back();
      ForEachLinked(pool_.nodes().Fetch(id), [this](NodeId next) { to_retire_.push_back(next); });
    } else if (!departed_.empty()) {
      const Record& record = departed_.front();
      departed_.pop_front();
      std::ranges::remove_copy(record.roots, std::back_inserter(to_retire_), kNoNode);
      id = pool_.nodes().IdOf(&record);
    } else {
      break;
    }
    pool_.Retire(id);
  }
  return true;
}

Forest::Record* Forest::Oldest() {
  Record* oldest = nullptr;
  for (auto& queue : queues_) {
    if (queue.empty()) continue;
    if (oldest == nullptr || queue.front().queued_at < oldest->queued_at) oldest = &queue.front();
  }
  return oldest;
}

void Forest::Requeue(Record& record, uint64_t clock) {
  auto& queue = queues_[record.database];
  queue.erase(queue.iterator_to(record));
  queue.push_back(record);
  record.queued_at = clock;
}

void Forest::Rotate(Database database) {
  Record& first = First(database);
  members_[database].pop_front();
  members_[database].push_back(first);
}

void Forest::Relocate(Record& record) {
  const NodeId id = pool_.Take();
  Record& copy = *new (&pool_.nodes()[id]) Record(record);
  const auto substitute = [&](auto& list) {
    list.insert(list.erase(list.iterator_to(record)), copy);
  };
  substitute(members_[record.database]);
  if (record.evictable) substitute(queues_[record.database]);
  pool_.Retire(std::exchange(Head::Of(*copy.item).record, id));
}

void Forest::Count(const Record& record, int sign) {
  const size_t change = sign * static_cast<ptrdiff_t>(record.node_count);
  live_nodes_ += change;
  nodes_by_database_[record.database] += change;
  if (!record.evictable) unevictable_by_database_[record.database] += change;
}

void Forest::Unlist(Record& record) {
  auto& members = members_[record.database];
  auto& queue = queues_[record.database];
  members.erase(members.iterator_to(record));
  if (record.evictable) queue.erase(queue.iterator_to(record));
}

}  // namespace lull::store
