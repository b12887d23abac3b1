#include "server/store/eviction/contents.h"

#include <bit>
#include <optional>
#include <utility>

namespace lull::store {
namespace {

constexpr int kSegmentsPerFlushSlice = 64;
constexpr Work kWorkOfAFlushSlice = 512;

}  // namespace

Contents::~Contents() {
  for (Database database = 0; database < kDatabases; ++database) Flush(database, 0);
  while (ContinueFlush()) {
  }
}

size_t Contents::IndexBytes() const {
  size_t bytes = 0;
  for (const Index& index : published_.indexes) bytes += index.bytes();
  return bytes;
}

size_t Contents::UnevictableBytes() const {
  if (!has_kept_items()) return 0;
  const double share = static_cast<double>(kept_.entries) / static_cast<double>(entries_);
  return log_.WithKeptMargins(kept_.bytes) + forest_.unevictable_bytes() + CompressionBytes() +
         static_cast<size_t>(share * static_cast<double>(IndexBytes()));
}

size_t Contents::MostExpiredBytes(Time now) const {
  return calendar_.MostBytesBetween(log_.next_due(), now);
}

void Contents::Describe(Stats& stats) const {
  stats.items_by_database = items_;
  stats.expiring_by_database = expiring_;
  stats.changes = counts_;
  const size_t items = log_.LiveBytesWithMargins();
  const size_t cooling = nodes_.cooling_count() * Node::kSize;
  stats.memory = {
      .items = items + forest_.live_bytes(),
      .slack = log_.segment_bytes() - items + nodes_.bytes() - forest_.live_bytes() - cooling,
      .index = IndexBytes() + flushed_index_bytes_,
      .compression = CompressionBytes(),
      .awaiting_reclamation = memory_.retired_bytes() + cooling,
      .spare = memory_.spare_bytes() + memory_.free_table_bytes(),
  };
}

void Contents::Insert(const Key& key, const Draft& draft, Version version, Queue queue,
                      unsigned heat) {
  Item& item = Create(queue, key, draft, version);
  item.set_heat(heat);
  index(key.database).Insert(key.hash, item, resources());
  if (index(key.database).bytes() > index(largest_).bytes()) largest_ = key.database;
  published_.arrivals.Add(key.hash);
}

void Contents::Replace(const Key& key, const Draft& draft, Version version, Queue queue,
                       Item& old) {
  Item& item = Create(queue, key, draft, version);
  old.version() == version ? item.CopyUsage(old) : item.set_frequency(old.frequency());
  Count(old, -1);
  // To most readers, a placeholder is no item, and nor is a lease that has outlasted its value.
  const bool arrives = (old.marked() || old.type() != Type::kString) && !draft.placeholder;
  if (old.heads_tree()) forest_.Abandon(old);
  if (old.compressed()) bytes_written_over_compressed_ += draft.value_size();
  Supersede(key, old, item);
  if (arrives) published_.arrivals.Add(key.hash);
}

void Contents::Move(const Key& key, Item& item, Lane lane) {
  work_ += WorkToHandle(item.size());
  Item& copy = item.CopyTo(log_.AppendSuccessor(lane, item, item.size()));
  log_.NoteExpiry(copy);
  if (MayCompress(item) && log_.SegmentOf(item).RunOf(item).pending) log_.MarkPending(copy);
  if (item.heads_tree()) forest_.NoteMove(item, copy);
  Supersede(key, item, copy);
}

Item& Contents::Recode(const Key& key, Item& item, const Draft& draft, Lane lane) {
  const size_t size = Item::SizeFor(key.bytes.size(), draft);
  Item& successor =
      Item::Create(log_.AppendSuccessor(lane, item, size), key, draft, item.version());
  successor.CopyUsage(item);
  log_.NoteExpiry(successor);
  Count(successor, 1);
  Count(item, -1);
  Supersede(key, item, successor);
  return successor;
}

void Contents::Remove(const Key& key, Item& item) {
  work_ += WorkToHandle(item.size());
  index(key.database).Erase(key.hash, item, resources());
  may_shrink_ |= 1U << key.database;
  Count(item, -1);
  if (item.heads_tree()) forest_.Abandon(item);
  log_.Drop(item);
}

void Contents::Evict(const Key& key, Item& item) {
  if (item.has_value()) {
    ++counts_.evictions;
    Announce(key.database, Change::kDeparture, key.bytes);
  }
  Remove(key, item);
}

void Contents::SetExpiry(Item& item, Time expires_at) {
  Count(item, -1);
  item.set_expires_at(expires_at);
  Count(item, 1);
  log_.NoteExpiry(item);
}

void Contents::Flush(Database database, Version newest) {
  if (const std::optional<Directory::Remains> remains = index(database).Clear(memory_)) {
    flushed_indexes_.push_back(*remains);
    flushed_index_bytes_ += remains->bytes();
  }
  log_.Flush(database);
  dictionaries_.Flush(database);
  forest_.Flush(database);
  calendar_.Clear(database);
  flushed_through_[database] = newest;
  entries_ -= std::exchange(entries_by_database_[database], 0);
  items_[database] = expiring_[database] = 0;
  kept_.Add(std::exchange(kept_by_database_[database], {}), -1);
  // So that a stream of flushes cleans up after itself.
  ContinueFlush();
}

bool Contents::ContinueFlush() {
  if (!forest_.Clear() && flushed_indexes_.empty() && !log_.flushing()) return false;
  work_ += kWorkOfAFlushSlice;
  for (int i = 0; i < kSegmentsPerFlushSlice && log_.flushing(); ++i) log_.ContinueFlush();
  if (flushed_indexes_.empty()) return true;

  Directory::Remains& remains = flushed_indexes_.front();
  flushed_index_bytes_ -= remains.bytes();
  const bool more = remains.RetireSome(memory_);
  flushed_index_bytes_ += remains.bytes();
  if (!more) flushed_indexes_.pop_front();
  return true;
}

bool Contents::ShrinkDirectories() {
  for (; may_shrink_ != 0; may_shrink_ &= may_shrink_ - 1) {
    if (index(std::countr_zero(may_shrink_)).ShrinkDirectory(memory_)) return true;
  }
  return false;
}

bool Contents::Defragment(size_t tolerance) {
  if (!nodes_may_move_ || !defragmenter_.Step(tolerance)) return false;
  work_ += kWorkOfAFlushSlice;
  return true;
}

bool Contents::Reap(Item& item, Time now) {
  if (WasFlushed(item)) return true;  // the log counts it out with its whole database
  if (item.due_at() > now) return false;
  if (item.has_value()) {
    ++counts_.expiries;
    Announce(item.database(), Change::kDeparture, item.key());
  }
  if (item.expires_at() <= now) {
    Remove(KeyOf(item), item);
    return true;
  }
  Count(item, -1);
  item.MarkValueEnded();
  Count(item, 1);
  return false;
}

Item& Contents::Create(Queue queue, const Key& key, const Draft& draft, Version version) {
  std::byte* const place =
      log_.Append({queue}, key.database, Item::SizeFor(key.bytes.size(), draft));
  Item& item = Item::Create(place, key, draft, version);
  log_.NoteExpiry(item);
  if (MayCompress(item)) log_.MarkPending(item);
  if (draft.heads_tree) forest_.Adopt(item, !IsKept(item), log_.clock());
  Count(item, 1);
  return item;
}

void Contents::Count(const Item& item, int change) {
  const Database database = item.database();
  const int with_value = item.has_value() ? change : 0;
  entries_ += change;
  entries_by_database_[database] += change;
  items_[database] += with_value;
  if (item.compressed()) dictionaries_.Count(item, change);
  if (const Time expiry = item.expires_at(); expiry != kNever) {
    expiring_[database] += with_value;
    const size_t bytes = log_.FootprintOf(item) + NodeBytesOf(item);
    calendar_.Add(database, expiry, change * static_cast<int64_t>(bytes));
  }
  if (IsKept(item)) {
    const KeptTally one{1, item.expires_at() != kNever ? 1U : 0U, log_.FootprintOf(item)};
    kept_.Add(one, change);
    kept_by_database_[database].Add(one, change);
  }
}

void Contents::KeptTally::Add(const KeptTally& other, int sign) {
  entries += sign * static_cast<int64_t>(other.entries);
  expiring += sign * static_cast<int64_t>(other.expiring);
  bytes += sign * static_cast<int64_t>(other.bytes);
}

void Contents::Supersede(const Key& key, Item& old, Item& successor) {
  index(key.database).Replace(key.hash, old, successor);
  log_.Drop(old);
}

}  // namespace lull::store
