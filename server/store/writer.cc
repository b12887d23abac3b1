#include "server/store/writer.h"

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <utility>

#include "common/check.h"
#include "common/decimal.h"

namespace lull::store {
namespace {

// About a thousand items, and a tenth of a millisecond.
constexpr size_t kBucketsPerSlice = 256;

}  // namespace

Writer::Writer(Store& store, std::function<void()> on_reclaimable)
    : store_(store),
      reader_state_(store.AddReader()),
      contents_(store.published_, store.options().memory_limit, std::move(on_reclaimable)),
      sweeper_(contents_),
      cleaner_(contents_, sweeper_),
      now_(store.now()) {
  Report();
}

// Time stands still inside a group, so that no item expires half-way through it.
void Writer::ReadClock() {
  if (open_groups_ > 0) return;
  now_ = store_.now();
  if (now_ >= pending_flush_.time) Flush(std::exchange(pending_flush_, {}).database);
}

WriteResult Writer::Set(const Key& key, std::string_view value, const SetOptions& options) {
  const auto plan = [&](const std::optional<Entry>& old, Draft& draft) {
    const bool keep_expiry = options.keep_expiry && old && !old->marks().placeholder;
    draft.head = value;
    draft.flags = options.flags;
    draft.expires_at = keep_expiry ? old->expires_at() : options.expires_at;
    return options.condition.Test(old);
  };
  if (options.condition.kind != Condition::Kind::kIfVersion) return Update(key, plan);

  // This is how a lease is filled, so it sees a placeholder. A late fill must not void a new lease.
  WriteResult result = Write(key.Seeing(Sight::kPlaceholders), plan);
  if (result.outcome == Outcome::kConflict && !Entry::Of(FindLive(key), now_, key.sight)) {
    result = {Outcome::kAbsent};
  }
  if (result.done() || result.outcome == Outcome::kAbsent) Announce(key);
  return result;
}

WriteResult Writer::Delete(const Key& key, Condition condition) {
  Item* const item = FindLive(key);
  const std::optional<Entry> entry = Entry::Of(item, now_, key.sight);
  const Outcome outcome = entry ? condition.Test(entry) : Outcome::kAbsent;
  if (outcome == Outcome::kConflict) return {outcome, item->version()};
  // Even if it is absent: a watcher may have a copy of what was evicted.
  Announce(key);
  if (item != nullptr) Remove(key, *item);
  if (entry) ++contents_.counts().deletes;
  return {outcome};
}

WriteResult Writer::Touch(const Key& key, Time expires_at) {
  Item* const item = FindLive(key);
  const std::optional<Entry> entry = Entry::Of(item, now_, key.sight);
  if (!entry && expires_at <= now_) return Delete(key);
  if (entry && entry->expires_at() == expires_at) return {Outcome::kDone, entry->version()};
  Announce(key);
  if (!entry) return {Outcome::kAbsent};
  if (item->CanSetExpiry(expires_at) && expires_at > now_) {
    StampIfGrouped(key);
    contents_.SetExpiry(*item, expires_at);
    return {Outcome::kDone, entry->version()};
  }
  return Write(key, [&](const std::optional<Entry>& old, Draft& draft) {
    if (!old) return Outcome::kAbsent;
    draft = old->ToCopy();
    draft.expires_at = expires_at;
    if (expires_at <= now_) draft.leased_until.reset();  // as for a delete
    return Outcome::kDone;
  });
}

IncrementResult Writer::Increment(const Key& key, int64_t delta, Time expires_at) {
  int64_t sum = 0;
  Decimal digits(0);
  const WriteResult result = Update(key, [&](const std::optional<Entry>& old, Draft& draft) {
    const std::optional<int64_t> count = old ? ParseCanonicalDecimal<int64_t>(old->value()) : 0;
    if (!count) return Outcome::kNotANumber;
    if (__builtin_add_overflow(*count, delta, &sum)) return Outcome::kOverflow;
    draft = old ? old->ToDraft() : Draft{.expires_at = expires_at};
    digits = Decimal(sum);
    draft.head = digits.view();
    return Outcome::kDone;
  });
  return {result, sum};
}

bool Writer::ChangedSince(const Key& key, const Observation& observation) {
  if (const std::optional<Entry> entry = Entry::Of(FindLive(key), now_)) {
    return entry->version() != observation.version || entry->expires_at() != observation.expires_at;
  }
  if (observation.version != 0) return true;

  const ChangeStamps& removals = store_.published_.removals;
  if (!removals.TouchedSince(observation.removals, key.hash)) return false;
  if (removals.Checkpoint() - observation.removals > recent_removals_.size()) return true;
  for (auto number = removals.Checkpoint(); number > observation.removals; --number) {
    if (recent_removals_[number % recent_removals_.size()] == key.hash) return true;
  }
  return false;
}

void Writer::Continue(PrefixRemoval& removal) {
  for (size_t bucket = 0; bucket < kBucketsPerSlice && !removal.finished; ++bucket) {
    boost::container::small_vector<Item*, 32> matches;
    const uint64_t last_hash =
        contents_.index(removal.database).ForEachNear(removal.next_hash, [&](Item& item) {
          if (item.key().starts_with(removal.prefix)) matches.push_back(&item);
        });
    for (const Item* item : matches)
      removal.removed += Delete(contents_.KeyOf(*item)).done() ? 1 : 0;
    removal.next_hash = last_hash + 1;
    removal.finished = removal.next_hash == 0;
  }
  // For the keys that were evicted.
  if (removal.finished)
    Announce({.bytes = removal.prefix, .database = removal.database}, Change::kPrefix);
}

size_t Writer::Flush(Database database) {
  const AtomicGroup group(*this);
  const size_t removed = contents_.index(database).size();
  store_.published_.groups.StampEverything();
  contents_.Flush(database, last_version_, now_);
  Announce({.bytes = {}, .database = database}, Change::kFlush);
  return removed;
}

size_t Writer::FlushAll() {
  const AtomicGroup group(*this);
  size_t removed = 0;
  for (Database database = 0; database < kDatabases; ++database) removed += Flush(database);
  return removed;
}

Time Writer::Maintain() {
  Memory& memory = contents_.memory();
  const bool busy = sweeper_.PacedStep(now_) || CleanAhead();
  memory.Reclaim();
  return busy || memory.ReleaseSurplus() ? now_
                                         : std::min(sweeper_.NextPass(), pending_flush_.time);
}

void Writer::Report() {
  const rcu::GracePeriodStats grace_periods = contents_.memory().grace_period_stats();
  const std::lock_guard lock(store_.mutex_);
  contents_.Describe(store_.reported_);
  store_.reported_.grace_periods = grace_periods;
  store_.reported_.pending_flush = pending_flush_;
}

Item* Writer::FindLive(const Key& key) {
  Item* const item = contents_.index(key.database).Find(key);
  return item == nullptr || contents_.Reap(*item, now_) ? nullptr : item;
}

bool Writer::Accepts(const Key& key, const Draft& draft) const {
  return key.bytes.size() <= kMaxKeySize && draft.value_size() <= store_.options().max_value_size;
}

// One more segment stays in reserve, for the cleaner to copy survivors into.
size_t Writer::RoomNeeded(Database database, size_t item_size) {
  return contents_.PutCost(database, item_size) + contents_.memory().segment_size();
}

bool Writer::HasRoomFor(const Key& key, const Draft& draft) {
  if (draft.kept_until() <= now_) return true;  // it will not be stored
  const size_t size = Item::SizeFor(key.bytes.size(), draft);
  const size_t needed = RoomNeeded(key.database, size);
  if (contents_.memory().available() >= needed) return true;
  Check(MakeRoom(needed, size), "an empty store has room for the largest item");
  return false;
}

Version Writer::Commit(const Key& key, const Draft& draft, Item* old) {
  const Version version = draft.version != 0 ? draft.version : NextVersion();
  if (draft.version == 0 && !draft.leased_until) ++contents_.counts().sets;
  if (draft.kept_until() > now_) {
    StampIfGrouped(key);
    contents_.Put(key, draft, version, old);
  } else if (old != nullptr) {
    Remove(key, *old);
  }
  return version;
}

void Writer::Remove(const Key& key, Item& item) {
  ChangeStamps& removals = store_.published_.removals;
  StampIfGrouped(key);
  removals.Begin();
  removals.Stamp(key.hash);
  contents_.Remove(key, item);
  removals.Commit();
  recent_removals_[removals.Checkpoint() % recent_removals_.size()] = key.hash;
}

void Writer::StampIfGrouped(const Key& key) {
  if (open_groups_ > 0) store_.published_.groups.Stamp(key.hash);
}

Version Writer::NextVersion() {
  return last_version_ = std::max(last_version_ + 1, store_.published_.versions.FirstAt(now_));
}

// Keeps some memory free or on its way, so that writes seldom have to clean or wait.
bool Writer::CleanAhead() {
  const Memory& memory = contents_.memory();
  return open_groups_ == 0 && memory.available() + memory.retired_bytes() < Headroom() &&
         cleaner_.Step(now_, 0);
}

size_t Writer::Headroom() {
  return RoomNeeded(kFirstDatabase, 0) + contents_.memory().limit() / 256;
}

// It cleans only until enough is retired, so a slow reader delays writes but evicts nothing.
bool Writer::MakeRoom(size_t bytes, size_t incoming) {
  Memory& memory = contents_.memory();
  while (memory.available() + memory.retired_bytes() < bytes) {
    if (!cleaner_.Step(now_, incoming)) break;
  }
  memory.Reclaim();
  if (memory.available() < bytes) {
    if (open_groups_ == 0) Report();  // the wait may be long, and its cause should show
    memory.ReclaimAll();
    ReadClock();
  }
  return memory.available() >= bytes;
}

Writer::AtomicGroup::AtomicGroup(Writer& writer, Forecast forecast) : writer_(writer) {
  if (writer_.open_groups_ == 0) {
    // A sixteenth more allows for the waste at the ends of segments.
    const size_t needed = forecast.bytes() + forecast.bytes() / 16 + writer_.Headroom();
    if (forecast.items > 0) writer_.MakeRoom(needed, forecast.bytes());
    writer_.store_.published_.groups.Begin();
  }
  ++writer_.open_groups_;
}

Writer::AtomicGroup::~AtomicGroup() {
  if (--writer_.open_groups_ == 0) writer_.store_.published_.groups.Commit();
}

}  // namespace lull::store
