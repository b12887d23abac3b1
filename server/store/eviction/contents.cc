#include "server/store/eviction/contents.h"

#include <utility>

namespace lull::store {

Contents::Contents(Published& published, size_t memory_limit, std::function<void()> on_reclaimable)
    : published_(published),
      memory_(memory_limit, sizeof(Table), std::move(on_reclaimable)),
      log_(memory_),
      ghost_(memory_) {}

Contents::~Contents() {
  for (Index& index : published_.indexes) index.Clear(memory_);
}

size_t Contents::PutCost(Database database, size_t item_size) const {
  return log_.AppendCost(item_size) + published_.indexes[database].InsertCost(memory_);
}

void Contents::Describe(Stats& stats) const {
  for (size_t database = 0; database < kDatabases; ++database) {
    stats.items_by_database[database] = published_.indexes[database].size();
  }
  stats.expiring_by_database = expiring_;
  stats.changes = counts_;
  stats.memory = {
      .items = log_.live_bytes(),
      .slack = log_.segment_bytes() - log_.live_bytes(),
      .index = IndexBytes(),
      .eviction_state = ghost_.bytes(),
      .awaiting_reclamation = memory_.retired_bytes(),
      .spare = memory_.spare_bytes(),
  };
}

void Contents::Put(const Key& key, const Draft& draft, Version version, Item* old) {
  Queue queue = Queue::kSmall;
  if (old != nullptr) {
    queue = log_.SegmentOf(*old).queue;
  } else if (ghost_.Recall(key.hash)) {
    queue = Queue::kMain;
  }
  Item& item = Create(queue, key, draft, version);
  if (old != nullptr) {
    CountExpiring(*old, -1);
    old->version() == version ? item.CopyUsage(*old) : item.set_frequency(old->frequency());
    Supersede(key, *old, item);
  } else {
    index(key.database).Insert(key.hash, item, resources());
  }
}

void Contents::Restore(const Key& key, const Draft& draft, unsigned heat) {
  Item& item = Create(heat > 0 ? Queue::kMain : Queue::kSmall, key, draft, draft.version);
  item.set_heat(heat);
  index(key.database).Insert(key.hash, item, resources());
}

Item& Contents::Move(const Key& key, Item& item, Queue queue) {
  Item& copy = item.CopyTo(log_.Append(queue, item.size()));
  log_.NoteExpiry(copy);
  Supersede(key, item, copy);
  return copy;
}

void Contents::Remove(const Key& key, Item& item) {
  index(key.database).Erase(key.hash, item, resources());
  CountExpiring(item, -1);
  log_.Drop(item);
}

void Contents::SetExpiry(Item& item, Time expires_at) {
  CountExpiring(item, -1);
  item.set_expires_at(expires_at);
  CountExpiring(item, 1);
  log_.NoteExpiry(item);
}

void Contents::Flush(Database database, Version newest, Time now) {
  if (index(database).size() > 0) log_.MakeAllDue(now);
  index(database).Clear(memory_);
  flushed_through_[database] = newest;
  expiring_[database] = 0;
}

bool Contents::Reap(Item& item, Time now) {
  if (item.version() <= flushed_through_[item.database()]) {
    log_.Drop(item);
    return true;
  }
  if (item.expires_at() > now) return false;
  Remove(KeyOf(item), item);
  ++counts_.expiries;
  return true;
}

size_t Contents::IndexBytes() const {
  size_t bytes = 0;
  for (const Index& index : published_.indexes) bytes += index.bytes();
  return bytes;
}

Item& Contents::Create(Queue queue, const Key& key, const Draft& draft, Version version) {
  std::byte* const place = log_.Append(queue, Item::SizeFor(key.bytes.size(), draft));
  Item& item = Item::Create(place, key, draft, version);
  log_.NoteExpiry(item);
  CountExpiring(item, 1);
  return item;
}

void Contents::CountExpiring(const Item& item, int change) {
  if (item.expires_at() != kNever) expiring_[item.database()] += change;
}

void Contents::Supersede(const Key& key, Item& old, Item& successor) {
  index(key.database).Replace(key.hash, old, successor);
  log_.Drop(old);
}

}  // namespace lull::store
