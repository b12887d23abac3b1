#include "server/store/compression/gatherer.h"

#include <algorithm>
#include <boost/container/static_vector.hpp>
#include <utility>

#include "server/store/codec/compressor.h"

namespace lull::store {
namespace {

// To try a byte takes about ten times as long as to write it, so this is 1% more.
constexpr uint64_t kWrittenBytesPerCredit = 1024;
constexpr int64_t kCreditPerSavedByte = 4;
// To look at a value and pass it over.
constexpr int64_t kCostOfALook = 12;

}  // namespace

Gatherer::Gatherer(Contents& contents, const CompressionSizes& sizes)
    : contents_(contents), sizes_(sizes), most_credit_(static_cast<int64_t>(sizes.samples)) {}

bool Gatherer::HasWork() {
  Log& log = contents_.log();
  const uint64_t income =
      log.clock() / kWrittenBytesPerCredit + contents_.bytes_written_over_compressed();
  const uint64_t earned = income - std::exchange(income_, income);
  credit_ = std::min(credit_ + static_cast<int64_t>(earned), most_credit_);
  return !in_debt() && log.NextPending() != nullptr;
}

Gatherer::Progress Gatherer::Continue(Batch* batch, HotItems* hot, Time now) {
  if (!HasWork()) return Progress::kNone;
  Segment& segment = *Choose();
  Segment::Run* const run = segment.FirstPendingRun();
  if (run == nullptr) {
    contents_.log().UnlistPending(segment);
    return Progress::kSome;
  }

  boost::container::static_vector<std::pair<const Item*, uint64_t>, Batch::kMaxRecordsOfARun>
      chosen;
  size_t bytes = 0;
  int64_t passed_over = 0;
  segment.ForEachIn(*run, [&](const Item& item) {
    const std::string_view value = item.value();
    if (!Contents::MayCompress(item) || value.size() > sizes_.value) return;
    if (contents_.HasEnded(item, now)) return;
    if (!Compressor::MayShrink(value)) {
      ++passed_over;
    } else if (const Key key = contents_.KeyOf(item);
               hot == nullptr || !hot->Spares(key, value.size())) {
      chosen.emplace_back(&item, key.hash);
      bytes += value.size();
    }
  });
  if (!chosen.empty() && (batch == nullptr || !batch->Fits(chosen.size(), bytes))) {
    return Progress::kBatchIsFull;
  }

  run->pending = false;
  credit_ -= passed_over * kCostOfALook;
  LookElsewhereIf(chosen.empty() && passed_over > 0);
  if (chosen.empty()) return Progress::kSome;
  for (const auto& [item, hash] : chosen) {
    batch->Add({hash, item->version(), item->database()}, item->value());
  }
  return batch->bytes().size() >= appetite_ ? Progress::kBatchIsFull : Progress::kSome;
}

void Gatherer::NoteResult(size_t saved_bytes, size_t wasted_bytes) {
  const int64_t gain =
      kCreditPerSavedByte * static_cast<int64_t>(saved_bytes) - static_cast<int64_t>(wasted_bytes);
  // A whole batch may fail when the data changes. That is no reason to stop looking for long.
  credit_ = std::clamp(credit_ + gain, -static_cast<int64_t>(sizes_.value), most_credit_);
  failed_ = gain < 0;
  LookElsewhereIf(failed_);
  appetite_ = failed_ ? Segment::kRunSize / 2 : std::min(2 * appetite_, sizes_.batch);
}

void Gatherer::LookElsewhereIf(bool in_vain) {
  pick_ = in_vain ? std::optional(random_()) : std::nullopt;
}

Segment* Gatherer::Choose() const {
  Log& log = contents_.log();
  Segment* const any = pick_ ? log.Pick(*pick_) : nullptr;
  return any != nullptr && any->pending_hook.is_linked() ? any : log.NextPending();
}

}  // namespace lull::store
