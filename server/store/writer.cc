#include "server/store/writer.h"

#include <algorithm>
#include <utility>

#include "common/check.h"
#include "common/decimal.h"

namespace lull::store {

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
  if (now_ >= pending_flush_.second) Flush(std::exchange(pending_flush_, {0, kNever}).first);
}

WriteResult Writer::Set(const Key& key, std::string_view value, const SetOptions& options) {
  return Update(key, [&](const std::optional<Entry>& old, Draft& draft) {
    draft.head = value;
    draft.flags = options.flags;
    draft.expires_at = options.keep_expiry && old ? old->expires_at() : options.expires_at;
    return options.condition.Test(old);
  });
}

WriteResult Writer::Delete(const Key& key, Condition condition) {
  Item* const item = FindLive(key);
  if (item == nullptr) return {Outcome::kAbsent};
  const Outcome outcome = condition.Test(Entry::Of(item, now_));
  if (outcome != Outcome::kDone) return {outcome, item->version()};
  Remove(key, *item);
  ++contents_.counts().deletes;
  return {};
}

WriteResult Writer::Touch(const Key& key, Time expires_at) {
  Item* const item = FindLive(key);
  if (item == nullptr) return {Outcome::kAbsent};
  const Version version = item->version();
  if (item->expires_at() == expires_at) return {Outcome::kDone, version};
  if (item->CanSetExpiry(expires_at) && expires_at > now_) {
    StampIfGrouped(key);
    contents_.SetExpiry(*item, expires_at);
    return {Outcome::kDone, version};
  }
  const auto copy = [&](const std::optional<Entry>& old, Draft& draft) {
    if (!old) return Outcome::kAbsent;
    draft = old->ToDraft();
    draft.expires_at = expires_at;
    draft.marks = old->marks();
    return Outcome::kDone;
  };
  return Write(key, Versioning::kKept, copy);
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

bool Writer::Lease(const Key& key, const LeaseTerms& terms) {
  Item* const item = FindLive(key);
  if (!terms.OpenOn(Entry::Of(item, now_))) return false;
  if (item != nullptr) {
    StampIfGrouped(key);
    item->MarkLeased();
    return true;
  }
  const auto placeholder = [&](const std::optional<Entry>& /*absent*/, Draft& draft) {
    draft = {.expires_at = *terms.placeholder_until, .marks = {.leased = true}};
    return Outcome::kDone;
  };
  return Update(key, placeholder).done();
}

WriteResult Writer::Invalidate(const Key& key, Condition condition,
                               std::optional<Time> expires_at) {
  return Update(key, [&](const std::optional<Entry>& old, Draft& draft) {
    if (!old) return Outcome::kAbsent;
    draft = old->ToDraft();
    draft.expires_at = expires_at.value_or(draft.expires_at);
    draft.marks.stale = true;
    return condition.Test(old);
  });
}

bool Writer::ChangedSince(const Key& key, const Observation& observation) {
  if (const Item* item = FindLive(key)) {
    return item->version() != observation.version || item->expires_at() != observation.expires_at;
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

size_t Writer::Flush(Database database) {
  const AtomicGroup group(*this);
  const size_t removed = contents_.index(database).size();
  store_.published_.groups.StampEverything();
  contents_.Flush(database, last_version_, now_);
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
                                         : std::min(sweeper_.NextPass(), pending_flush_.second);
}

void Writer::Report() {
  const rcu::GracePeriodStats grace_periods = contents_.memory().grace_period_stats();
  const std::lock_guard lock(store_.mutex_);
  contents_.Describe(store_.reported_);
  store_.reported_.grace_periods = grace_periods;
}

Item* Writer::FindLive(const Key& key) {
  Item* const item = contents_.index(key.database).Find(key);
  return item == nullptr || contents_.Reap(*item, now_) ? nullptr : item;
}

bool Writer::Accepts(const Key& key, const Draft& draft) const {
  return key.bytes.size() <= kMaxKeySize && draft.value_size() <= store_.options().max_value_size;
}

bool Writer::HasRoomFor(const Key& key, const Draft& draft) {
  if (draft.expires_at <= now_) return true;  // it will not be stored
  const size_t size = Item::SizeFor(key.bytes.size(), draft);
  // One more segment stays in reserve, for the cleaner to copy survivors into.
  const size_t needed = contents_.PutCost(key.database, size) + contents_.memory().segment_size();
  if (contents_.memory().available() >= needed) return true;
  Check(MakeRoom(needed, size), "an empty store has room for the largest item");
  return false;
}

Version Writer::Commit(const Key& key, const Draft& draft, Item* old, Versioning versioning) {
  const Version version = versioning == Versioning::kKept ? old->version() : NextVersion();
  if (versioning == Versioning::kNew) ++contents_.counts().sets;
  if (draft.expires_at > now_) {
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
  const Memory& memory = contents_.memory();
  return contents_.PutCost(0, 0) + memory.segment_size() + memory.limit() / 256;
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
