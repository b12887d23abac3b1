// The Writer's part in refusing what would not fit beside the items that may not be evicted.

#include <algorithm>

#include "server/store/writer.h"

namespace lull::store {
namespace {

// Splits come unevenly. At their densest, the index grows by up to this much for each new key.
constexpr size_t kIndexBytesAtWorst = 64;
constexpr size_t kIndexBytesWhenSparse = 32;

size_t OriginalSize(std::string_view value, bool compressed) {
  return compressed ? Compressed(value).original_size() : value.size();
}

bool AddsData(const Draft& draft, const Item* old) {
  const Item* const replaced = draft.Renames(old) ? draft.source : old;
  if (replaced == nullptr || draft.adds_no_data) return replaced == nullptr;
  const bool edits = draft.source == replaced;
  const size_t size = draft.compressed ? OriginalSize(draft.head, true) : draft.value_size();
  return size + Contents::NodeBytesOf(draft) >
         std::max(OriginalSize(replaced->value(), replaced->compressed()) +
                      Contents::NodeBytesOf(*replaced),
                  edits ? kLongestCounter : 0);
}

}  // namespace

// A group that has begun to write, such as a script, should not be left half done.
bool Writer::Admits(size_t growth, Ceiling ceiling) {
  if (group_has_written_) ceiling = std::min(ceiling, Ceiling::kEdits);
  return !may_refuse() || static_cast<int64_t>(growth) <= credit_ ||
         upkeep_.SweepToFit(now_, growth, ceiling);
}

bool Writer::Admits(const Key& key, const Draft& draft, const Item* old) {
  const int64_t growth = GrowthOf(key, draft, old);
  if (growth > 0 && !Admits(growth, AddsData(draft, old) ? Ceiling::kNewData : Ceiling::kEdits)) {
    return false;
  }
  // Any other large item can go before its successor comes.
  if (draft.source == nullptr || !contents_.log().IsLarge(draft.source->size())) return true;
  return upkeep_.SweepToFit(now_, BytesDuringWrite(key, draft, old), Ceiling::kUtmost);
}

// An evictable item needs room too, but what it displaces is not counted twice.
int64_t Writer::GrowthOf(const Key& key, const Draft& draft, const Item* old) const {
  const Log& log = contents_.log();
  const auto freed_by = [&](const Item* item) {
    const bool counts = item != nullptr && (contents_.IsKept(*item) || MayEvict(draft));
    return static_cast<int64_t>(counts ? log.FootprintOf(*item) + Contents::NodeBytesOf(*item) : 0);
  };
  return static_cast<int64_t>(log.FootprintOf(Item::SizeFor(key.bytes.size(), draft)) +
                              Contents::NodeBytesOf(draft)) -
         freed_by(old) - freed_by(draft.Renames(old) ? draft.source : nullptr);
}

size_t Writer::BytesDuringWrite(const Key& key, const Draft& draft, const Item* old) const {
  const Log& log = contents_.log();
  const auto pinned = [&](const Item* item) {
    return item != nullptr && !contents_.IsKept(*item) ? log.FootprintOf(*item) : 0;
  };
  return log.FootprintOf(Item::SizeFor(key.bytes.size(), draft)) + pinned(old) +
         pinned(draft.source != old ? draft.source : nullptr);
}

void Writer::AddToForecast(Forecast& forecast, const Key& key, std::string_view value,
                           const SetOptions& options) {
  const Item* const old = FindLive(key);
  const Draft draft = options.ToDraft(value, EntryOf(old, key));
  const size_t growth = std::max<int64_t>(GrowthOf(key, draft, old), 0);
  // The ends of segments may waste a fifth of them.
  forecast.bytes += growth + (contents_.log().IsLarge(value.size()) ? 0 : growth / 4);
  forecast.new_keys += old == nullptr ? 1 : 0;
}

bool Writer::AtomicGroup::Admit(const Forecast& forecast) {
  const size_t index_growth =
      std::min(forecast.new_keys * kIndexBytesAtWorst,
               forecast.new_keys * kIndexBytesWhenSparse + writer_.contents_.IndexBytes());
  if (static_cast<int64_t>(forecast.bytes) <= writer_.credit_) return true;
  if (!writer_.Admits(forecast.bytes + index_growth)) {
    ++writer_.contents_.counts().refusals;
    return false;
  }
  writer_.credit_ = static_cast<int64_t>(forecast.bytes);
  return true;
}

}  // namespace lull::store
