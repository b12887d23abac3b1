#include "server/snapshot/restore.h"

#include <algorithm>
#include <bit>
#include <utility>
#include <vector>

#include "server/snapshot/elements.h"
#include "server/store/writer.h"

namespace lull::snapshot {
namespace {

constexpr size_t kIndexBytesPerItem = 12;  // a little more than the truth
constexpr size_t kPrefetchDistance = 8;

}  // namespace

Restorer::Restorer(std::istream& file, const store::Store& store, Progress progress)
    : file_(file), store_(store), progress_(std::move(progress)) {
  summary_ = Decode(file_, [this](const Stretch& stretch) {
    summary_.start = stretch.start;
    for (const Record& record : stretch.records) Weigh(record);
    progress_("checking", stretch.share);
  });
}

Restorer::Tally Restorer::Load(store::Writer& writer) {
  writer.ResumeAfter(summary_.end.version_ceiling);
  if (summary_.end.flush_in_ms != 0) {
    writer.FlushAt(summary_.end.flush_database, TimeAfter(summary_.end.flush_in_ms));
  }
  if (bytes_by_rank_ != decompressed_bytes_by_rank_ && !writer.MayRestoreCompressed(0)) {
    bytes_by_rank_ = decompressed_bytes_by_rank_;
  }
  try {
    // One pass takes all that surely fits, which is usually all there is.
    bool has_room = true;
    for (Ranks ranks{0, 0}; has_room && ranks.end < kRanks;) {
      ranks = NextRanks(ranks.end, writer.RoomToRestore());
      Decode(file_, [&](const Stretch& stretch) {
        has_room = LoadSome(stretch.records, ranks, writer) && has_room;
        writer.Report();
        progress_("loading", stretch.share);
      });
    }
  } catch (...) {
    edit_.reset();
    writer.FlushAll();
    writer.Report();
    throw;
  }
  writer.ReadClock();  // which runs a flush that has fallen due
  writer.Report();
  tally_.without_room = summary_.end.items - tally_.restored - tally_.expired - tally_.too_large;
  return tally_;
}

// A version is the time of its write in nanoseconds, so ages go by powers of two.
size_t Restorer::RankOf(const Record& record) const {
  const ItemHeader& item = record.header;
  const uint64_t saved = summary_.start.unix_ms * 1'000'000;
  const size_t age = std::bit_width((saved - std::min<uint64_t>(saved, item.version)) / 2);
  const bool evictable = store::MayEvict(store_.options().evict, DraftOf(record));
  return (evictable ? kRanksByUse : 0) + (store::Item::kMaxHeat - item.heat) * kAges + age;
}

// The time that the server was down counts. If the wall clock has gone back, none is added.
store::Time Restorer::TimeAfter(uint64_t milliseconds) const {
  const int64_t down_ms =
      std::max<int64_t>(checked_at_unix_.count() - static_cast<int64_t>(summary_.start.unix_ms), 0);
  const int64_t saved_at = checked_at_.time_since_epoch().count() - down_ms;
  int64_t time = 0;
  if (__builtin_add_overflow(saved_at, milliseconds, &time)) time = INT64_MAX;
  return store::Time(store::Clock::duration(std::min(time, INT64_MAX - 1)));
}

store::Draft Restorer::DraftOf(const Record& record) const {
  const ItemHeader& item = record.header;
  const bool once_leased = item.Has(ItemHeader::kOnceLeased);
  return {.head = record.value.stored(),
          .flags = item.flags,
          .expires_at = item.ttl_ms == 0 ? store::kNever : TimeAfter(item.ttl_ms),
          .version = item.version,
          .stale = item.Has(ItemHeader::kStale),
          // A lease that has lapsed, so that the next one gets a token of its own.
          .leased_until = once_leased ? std::optional(checked_at_) : std::nullopt};
}

size_t Restorer::WeightOf(const Record& record, bool decompressed) const {
  if (record.header.type() != store::Type::kString) {
    return kIndexBytesPerItem + record.header.flags * ItemHeader::kFootprintUnit;
  }
  store::Draft draft = DraftOf(record);
  if (decompressed) draft.gap = record.value.size() - draft.head.size();
  return kIndexBytesPerItem + store::Item::SizeFor(record.key.size(), draft);
}

void Restorer::Weigh(const Record& record) {
  if (!record.header.completes_item()) return;
  if (DraftOf(record).expires_at <= checked_at_) {
    ++tally_.expired;
  } else if (record.header.type() == store::Type::kString &&
             record.value.size() > store_.options().max_value_size) {
    ++tally_.too_large;
  } else {
    const size_t rank = RankOf(record);
    bytes_by_rank_[rank] += WeightOf(record);
    decompressed_bytes_by_rank_[rank] += WeightOf(record, /*decompressed=*/true);
  }
}

// The ranks that fit with a margin, or else the one that will fill the store.
Restorer::Ranks Restorer::NextRanks(size_t first, size_t room) const {
  size_t end = first;
  for (size_t bytes = 0; end < kRanks; ++end) {
    const size_t more = bytes_by_rank_[end];
    if (bytes > 0 && more > 0 && bytes + more > room - room / 16) break;
    bytes += more;
  }
  return {first, end};
}

bool Restorer::LoadSome(std::span<const Record> records, Ranks ranks, store::Writer& writer) {
  std::vector<std::pair<store::Key, const Record*>> chosen;
  for (const Record& record : records) {
    const size_t rank = RankOf(record);
    if (rank < ranks.first || rank >= ranks.end) continue;
    chosen.emplace_back(store_.MakeKey(record.header.database, record.key), &record);
  }
  bool had_room = true;
  for (size_t i = 0; i < chosen.size(); ++i) {
    writer.view().PrefetchBucket(chosen[std::min(i + kPrefetchDistance, chosen.size() - 1)].first);
    const auto& [key, record] = chosen[i];
    if (DraftOf(*record).expires_at <= checked_at_) continue;
    const bool is_string = record->header.type() == store::Type::kString;
    had_room &= is_string ? LoadString(key, *record, writer) : LoadElements(key, *record, writer);
  }
  return had_room;
}

std::optional<store::DictionaryNumber> Restorer::DictionaryFor(const store::Value& value,
                                                               store::Writer& writer) {
  if (!writer.MayRestoreCompressed(value.size())) return std::nullopt;
  const store::Dictionary* const dictionary = value.dictionary();
  if (dictionary == nullptr) return store::kNoDictionary;
  const auto [known, is_new] = dictionaries_.try_emplace(dictionary->serial());
  if (is_new) known->second = writer.RestoreDictionary(dictionary->content());
  return known->second;
}

bool Restorer::LoadString(const store::Key& key, const Record& record, store::Writer& writer) {
  const store::Value& value = record.value;
  if (value.size() > store_.options().max_value_size) return true;
  store::Draft draft = DraftOf(record);
  store::Compressed::Prefix prefix{};
  std::string decompressed;
  if (const auto number = value.compressed() ? DictionaryFor(value, writer) : std::nullopt) {
    prefix = store::Compressed::PrefixFor(value.size(), *number);
    draft.head = {prefix.data(), prefix.size()};
    draft.tail = store::Compressed(value.stored()).frame();
    draft.compressed = true;
  } else if (value.compressed()) {
    draft.head = decompressed = value.ToString();
  }
  const store::Outcome outcome = writer.Restore(key, draft, record.header.heat);
  if (outcome == store::Outcome::kDone) ++tally_.restored;
  return outcome != store::Outcome::kConflict;
}

bool Restorer::LoadElements(const store::Key& key, const Record& record, store::Writer& writer) {
  const ItemHeader& header = record.header;
  if (!edit_) {
    store::Key lasting = key;
    lasting.bytes = edited_key_ = key.bytes;
    edit_.emplace(writer, lasting, header.type(), store::CollectionEdit::Incoming(),
                  store::CollectionEdit::Start::kFromEmpty);
    edit_->ForbidEviction();
  }
  AddElements(record.value.stored(), *edit_);
  if (header.Has(ItemHeader::kUnfinished)) return true;

  const store::Outcome outcome = header.completes_item()
                                     ? edit_->Restore(DraftOf(record), header.heat)
                                     : store::Outcome::kAbsent;
  edit_.reset();
  if (outcome == store::Outcome::kDone) ++tally_.restored;
  if (outcome == store::Outcome::kTooLarge) ++tally_.too_large;
  // Where a large one does not fit, many colder items still may.
  return outcome != store::Outcome::kConflict ||
         WeightOf(record) > store_.options().memory_limit / 64;
}

}  // namespace lull::snapshot
