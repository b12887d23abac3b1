#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <random>

#include "server/store/compression/batch.h"
#include "server/store/compression/hot_items.h"
#include "server/store/compression/sizes.h"
#include "server/store/eviction/contents.h"
#include "server/store/item/clock.h"

namespace lull::store {

// Copies pending values into batches, a run at a time. For the writer alone.
//
// Effort that saves nothing is paid for with credit. That comes from savings, from overwrites of
// compressed values and, very slowly, from other writes. So where values do not shrink, it only
// tries a run now and then.
class Gatherer {
 public:
  enum class Progress : uint8_t { kNone, kSome, kBatchIsFull };

  Gatherer(Contents& contents, const CompressionSizes& sizes);

  // False if it has no credit or nothing is pending.
  bool HasWork();
  bool in_debt() const { return credit_ <= 0; }
  // Whether the last batch cost more than it saved.
  bool failed() const { return failed_; }

  // With no batch, it only passes over the runs that have nothing to try, and calls the first other
  // one full.
  Progress Continue(Batch* batch, HotItems* hot, Time now);
  void NoteResult(size_t saved_bytes, size_t wasted_bytes);
  // For when what failed may now succeed.
  void Forgive() {
    credit_ = most_credit_;
    failed_ = false;
  }

 private:
  void LookElsewhereIf(bool in_vain);
  Segment* Choose() const;

  Contents& contents_;
  const CompressionSizes sizes_;
  const int64_t most_credit_;
  int64_t credit_ = most_credit_;        // in bytes to try
  uint64_t income_ = 0;                  // from writes, so far
  size_t appetite_ = Segment::kRunSize;  // for the next batch
  bool failed_ = false;
  // Of a random segment, since those that are next in turn may all be alike. It stands until a run
  // has been gathered, so that what was found is still there once the packer is awake.
  std::optional<uint64_t> pick_;
  std::minstd_rand random_;
};

}  // namespace lull::store
