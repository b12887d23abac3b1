#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "server/store/codec/decompressor.h"
#include "server/store/compression/background_thread.h"
#include "server/store/compression/evacuator.h"
#include "server/store/compression/gatherer.h"
#include "server/store/compression/hot_items.h"
#include "server/store/compression/packer.h"
#include "server/store/compression/recoder.h"
#include "server/store/compression/sizes.h"
#include "server/store/compression/working_memory.h"
#include "server/store/eviction/contents.h"
#include "server/store/eviction/upkeep.h"
#include "server/store/item/clock.h"
#include "server/store/stats/stats.h"

namespace lull::store {

// Compresses the strings that are not hot, while the cache is over half full. For the writer alone,
// outside any atomic group unless a member says otherwise.
//
// The writer copies values into a batch, a background thread compresses it, and the writer swaps in
// each result whose item is unchanged. The thread never touches the store, so it holds up no grace
// period, however little CPU it gets. All that it uses is charged to the memory beforehand.
class Compression {
 public:
  // Lists those of all the store's readers, the writer's own too.
  using ListSamplers = std::function<std::vector<HitSampler*>()>;

  Compression(Contents& contents, Upkeep& upkeep, Decompressor& decompressor, size_t max_value_size,
              ListSamplers list_samplers);

  // Does one short slice. Returns when to call again, or kNever.
  Time Step(Time now);
  // For a store that has been emptied, in a group or not: it drops all that it has learnt.
  void Reset();
  void Describe(CompressionStats& stats) const;

  // For a warm restart, before the first Step(). Whether the value may come back compressed.
  bool PrepareToRestore(size_t original_size);
  // Nothing if there is no room, or the content is no dictionary.
  std::optional<DictionaryNumber> RestoreDictionary(std::string_view content);

 private:
  using Grant = WorkingMemory::Grant;

  void ListReaders(Time now);
  size_t BytesForReading() const;
  size_t BytesToWake() const;
  bool IsOverHalfFull() const;
  bool MustBeAbleToWake() const;

  // These are for while the thread is idle. Those that return a time do a slice, as Step() does.
  Time Advance(Time now);
  Time Wake(Time now);
  std::optional<Time> PrepareNextPhase(Time now);
  Time StartRun(Time now);
  Time Install(Time now);
  void TakeResult();
  Time Evacuate(Time now);
  void Rest();
  void ReplacePacker();

  Contents& contents_;
  const CompressionSizes sizes_;
  WorkingMemory working_memory_;
  const ListSamplers list_samplers_;
  std::vector<HitSampler*> samplers_;
  Time samplers_listed_at_ = Time::min();

  Recoder recoder_;
  Gatherer gatherer_{contents_, sizes_};
  Evacuator evacuator_{contents_, recoder_};
  std::optional<HotItems> hot_;
  std::optional<Packer> packer_{std::in_place, sizes_};

  bool is_running_ = false;  // or has been, and its result is yet to be taken
  bool is_installing_ = false;
  bool is_obsolete_ = false;          // the packer, which had its values from before a Reset()
  bool readers_have_memory_ = false;  // once they have decompressed, it stays resident
  size_t next_record_ = 0;
  size_t bytes_for_next_phase_ = 0;
  uint64_t slept_at_ = 0;  // by the log's clock
  uint64_t trainings_ = 0;

  BackgroundThread thread_{[this] { packer_->Run(); }};
};

}  // namespace lull::store
