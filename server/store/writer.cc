#include "server/store/writer.h"

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <utility>

#include "common/decimal.h"
#include "server/store/compression/compression.h"

namespace lull::store {
namespace {

// About a thousand items, and a tenth of a millisecond.
constexpr size_t kBucketsPerSlice = 256;

}  // namespace

Writer::Writer(Store& store, std::function<void()> on_reclaimable)
    : store_(store),
      reader_state_(store.AddReader()),
      memory_(store.options().memory_limit, store.options().page_size, sizeof(Table),
              std::move(on_reclaimable)),
      contents_(store.published_, memory_, store.options().evict),
      policy_(contents_),
      upkeep_(contents_, policy_),
      compression_(store.options().compress
                       ? std::make_unique<Compression>(
                             contents_, upkeep_, reader_state_.decompressor,
                             store.options().max_value_size, [this] { return HitSamplers(); })
                       : nullptr),
      now_(store.now()) {
  Report();
}

Writer::~Writer() = default;

// Time stands still inside a group or an edit, so that no item expires half-way through it.
void Writer::ReadClock() {
  if (open_groups_ > 0 || editing_) return;
  now_ = store_.now();
  if (now_ >= pending_flush_.time) Flush(std::exchange(pending_flush_, {}).database);
}

WriteResult Writer::Set(const Key& key, std::string_view value, const SetOptions& options) {
  const auto plan = [&](const std::optional<Entry>& old, Draft& draft) {
    draft = options.ToDraft(value, old);
    return options.condition.Test(old);
  };
  if (options.condition.kind != Condition::Kind::kIfVersion) return Update(key, plan);

  // This is how a lease is filled, so it sees a placeholder. A late fill must not void a new lease.
  WriteResult result = Write(key.Seeing(Sight::kPlaceholders), plan);
  if (result.outcome == Outcome::kConflict && !EntryOf(FindLive(key), key)) {
    result = {Outcome::kAbsent};
  }
  if (result.done()) Announce(key);
  if (result.outcome == Outcome::kAbsent) Announce(key, Change::kAbsence);
  return result;
}

WriteResult Writer::Delete(const Key& key, Condition condition) {
  Item* const item = FindLive(key);
  const std::optional<Entry> entry = EntryOf(item, key);
  View::NoteUse(key, entry);
  const Outcome outcome = entry ? condition.Test(entry) : Outcome::kAbsent;
  if (outcome == Outcome::kConflict) return {outcome, item->version()};
  const bool removes = item != nullptr && (entry || item->type() == Type::kString ||
                                           condition.kind == Condition::Kind::kAlways);
  Announce(key, removes ? Change::kKey : Change::kAbsence);
  if (removes) Remove(key, *item);
  if (entry) ++contents_.counts().deletes;
  return {outcome};
}

WriteResult Writer::Touch(const Key& key, Time expires_at) {
  Item* const item = FindLive(key);
  const std::optional<Entry> entry = EntryOf(item, key);
  View::NoteUse(key, entry);
  if (!entry && expires_at <= now_) return Delete(key, {Condition::Kind::kIfPresent});
  if (entry && entry->expires_at() == expires_at) return {Outcome::kDone, entry->version()};
  if (!entry) {
    Announce(key, Change::kAbsence);
    return {Outcome::kAbsent};
  }
  // Without an expiry, it may belong in another queue.
  if (item->CanSetExpiry(expires_at) && expires_at > now_ && expires_at != kNever) {
    Announce(key);
    StampIfGrouped(key);
    contents_.SetExpiry(*item, expires_at);
    return {Outcome::kDone, entry->version()};
  }
  const bool shortens = expires_at < entry->expires_at();
  const WriteResult result = Write(key, [&](const std::optional<Entry>& old, Draft& draft) {
    if (!old) return Outcome::kAbsent;
    draft = old->ToCopy();
    draft.expires_at = expires_at;
    if (expires_at <= now_) draft.leased_until.reset();  // as for a delete
    return Outcome::kDone;
  });
  if (result.outcome == Outcome::kTooLarge && shortens) return EvictUncopyable(key);
  if (result.outcome != Outcome::kNoRoom) Announce(key);
  return result;
}

IncrementResult Writer::Increment(const Key& key, int64_t delta, Time expires_at) {
  int64_t sum = 0;
  Decimal digits(0);
  const WriteResult result = Update(key, [&](const std::optional<Entry>& old, Draft& draft) {
    if (old && old->type() != Type::kString) return Outcome::kWrongType;
    static_assert(kLongestCounter < kShortestCompressed);
    if (old && old->value().compressed()) return Outcome::kNotANumber;
    const std::optional<int64_t> count =
        old ? ParseCanonicalDecimal<int64_t>(old->value().stored()) : 0;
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
  if (const std::optional<Entry> entry = EntryOf(FindLive(key), key)) {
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
  const size_t removed = size(database);
  store_.published_.groups.NoteFlush(database);
  const bool had_items = !contents_.empty();
  contents_.Flush(database, last_version_);
  // Dictionaries hold pieces of values.
  if (compression_ && had_items && contents_.empty()) compression_->Reset();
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
  const Time next = std::min(upkeep_.Step(now_), pending_flush_.time);
  if (!compression_) return next;
  const size_t unused = memory_.unused_bytes();
  const Time next_compression = compression_->Step(now_);
  // What it has taken or retired may leave upkeep more to do.
  return memory_.unused_bytes() != unused ? now_ : std::min(next, next_compression);
}

void Writer::Report() {
  const rcu::GracePeriodStats grace_periods = memory_.grace_period_stats();
  const std::lock_guard lock(store_.mutex_);
  contents_.Describe(store_.reported_);
  store_.reported_.memory.eviction_state = policy_.ghost().bytes();
  if (compression_) compression_->Describe(store_.reported_.compression);
  store_.reported_.grace_periods = grace_periods;
  store_.reported_.pending_flush = pending_flush_;
}

std::vector<HitSampler*> Writer::HitSamplers() const {
  const std::lock_guard lock(store_.mutex_);
  std::vector<HitSampler*> samplers;
  samplers.reserve(store_.readers_.size());
  for (ReaderState& reader : store_.readers_) samplers.push_back(&reader.found);
  return samplers;
}

Item* Writer::FindLive(const Key& key) {
  Item* const item = contents_.index(key.database).Find(key);
  return item == nullptr || contents_.Reap(*item, now_) ? nullptr : item;
}

Version Writer::Commit(const Key& key, const Draft& draft, size_t item_size, Item* old, Room room) {
  // Its source is about to go, and must not be taken for a reason to evict.
  const bool renames = draft.Renames(old);
  if (credit_ > 0 || (open_groups_ > 0 && may_refuse())) {
    credit_ = open_groups_ > 0 ? std::max<int64_t>(credit_ - GrowthOf(key, draft, old), 0) : 0;
  }
  Version version = 0;
  if (room == Room::kOnceOldIsGone) {
    version = RemoveThenInsert(key, draft, *old);
  } else {
    version = VersionFor(draft);
    StampIfGrouped(key);
    if (old != nullptr) {
      contents_.Replace(key, draft, version, QueueFor(key, draft, old), *old);
    } else {
      const Queue queue = IsQueued(draft) ? policy_.Admit(key.hash, item_size) : Queue::kKept;
      contents_.Insert(key, draft, version, queue, 0);
    }
  }
  policy_.NoteWrite(item_size, last_version_);
  if (policy_.probation().review_due()) ReviewMisses();
  if (!renames) upkeep_.Pay(now_, item_size, key.hash);
  return version;
}

Version Writer::CommitExpired(const Key& key, const Draft& draft, Item* old) {
  if (old != nullptr) Remove(key, *old);
  return VersionFor(draft);
}

Version Writer::VersionFor(const Draft& draft) {
  if (draft.version != 0) return draft.version;
  if (!draft.leased_until) ++contents_.counts().sets;
  return last_version_ = std::max(last_version_ + 1, store_.published_.versions.FirstAt(now_));
}

void Writer::Remove(const Key& key, Item& item) {
  ChangeStamps& removals = store_.published_.removals;
  StampIfGrouped(key);
  if (open_groups_ > 0) store_.published_.groups.NoteRemoval();
  removals.Begin();
  removals.Stamp(key.hash);
  contents_.Remove(key, item);
  removals.Commit();
  recent_removals_[removals.Checkpoint() % recent_removals_.size()] = key.hash;
}

void Writer::StampIfGrouped(const Key& key) {
  group_has_written_ = open_groups_ > 0;
  if (open_groups_ > 0) store_.published_.groups.NoteChange(key.hash);
}

Writer::AtomicGroup::AtomicGroup(Writer& writer) : writer_(writer) {
  if (writer_.open_groups_++ == 0) writer_.store_.published_.groups.Begin();
}

Writer::AtomicGroup::~AtomicGroup() {
  if (--writer_.open_groups_ > 0) return;
  writer_.store_.published_.groups.Commit();
  writer_.group_has_written_ = false;
  writer_.credit_ = 0;
  writer_.upkeep_.EndGroup();
}

}  // namespace lull::store
