#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <list>
#include <optional>
#include <span>
#include <string_view>

#include "server/store/codec/compressor.h"
#include "server/store/compression/batch.h"
#include "server/store/compression/kinds.h"
#include "server/store/compression/sizes.h"
#include "server/store/memory/dictionaries.h"

namespace lull::store {

// The slow part of compression: it compresses batches, samples their values, and trains
// dictionaries. It knows nothing of the store. Run() is for the background thread, and the rest for
// the writer, between runs.
//
// It takes memory only to wake or to enter a phase, and the writer first charges BytesWanted().
class Packer {
 public:
  // Towards the next dictionary.
  enum class Phase : uint8_t { kContent, kWantsSamples, kSampling, kWantsTraining, kTraining };

  // Of the last run.
  struct Result {
    Batch* batch = nullptr;
    size_t saved_bytes = 0;
    size_t wasted_bytes = 0;                            // that were tried to no purpose
    const CompressionDictionary* to_publish = nullptr;  // which the batch needs
    bool is_first_dictionary = false;
  };

  explicit Packer(const CompressionSizes& sizes);

  Phase phase() const { return phase_; }
  bool awake() const { return workspace_.has_value(); }
  // What it needs to be awake in that phase.
  size_t BytesWanted(Phase phase) const;
  size_t BytesHeld() const;
  Dictionaries::Set dictionaries_in_use() const;

  // `missed_bytes` were written while it slept.
  void Wake(uint64_t missed_bytes);
  void BeginSampling();
  // Makes the next run a training, for a dictionary of that number.
  void BeginTraining(DictionaryNumber number);
  // Gives back all but its dictionaries, and gives up any sampling.
  void Sleep();

  // To fill for the next run, while it is awake().
  Batch& batch() { return workspace_->batch; }

  void Run();
  const Result& result() const { return result_; }
  void ClearResult();

 private:
  struct Workspace {
    explicit Workspace(const CompressionSizes& sizes)
        : compressor({sizes.value, sizes.dictionary}), batch(sizes.batch) {}

    Compressor compressor;
    Batch batch;
  };

  struct Trial {
    const CompressionDictionary* dictionary = nullptr;
    size_t stored_bytes = 0;
  };

  void CompressBatch();
  // True if it took the value.
  bool Sample(const Batch::Record& record, std::string_view value);
  bool AreAlike(const Batch& values);
  void ChooseKinds();
  bool SampledKindsAreRare() const;
  void EndSampling();

  void TrainAndChoose();
  Trial Try(const CompressionDictionary* dictionary, std::span<const Batch::Record> records);
  Trial TrainAndTry(std::span<const Batch::Record> held_out);
  std::array<double, Kinds::kCount> CompressSamples(const CompressionDictionary* dictionary,
                                                    double held_out_share);
  std::list<CompressionDictionary>::iterator Idlest();
  void DropUnusedDictionaries();
  const CompressionDictionary* Find(DictionaryNumber number) const;

  const CompressionSizes sizes_;
  const size_t workspace_bytes_;
  const size_t dictionary_bytes_;
  std::optional<Workspace> workspace_;
  std::list<CompressionDictionary> dictionaries_;
  Kinds kinds_;
  Result result_;

  Phase phase_ = Phase::kContent;
  Kinds::Set sampled_kinds_;
  std::optional<Batch> samples_;
  DictionaryNumber next_number_ = kNoDictionary;

  // Time, here, is the bytes that have been tried, and a part of those that were not.
  uint64_t clock_ = 0;
  std::array<uint64_t, kDictionaryNumbers> used_at_{};
  uint64_t sampling_ends_at_ = 0;
  uint64_t rests_until_ = 0;
  uint64_t rest_ = 0;                  // after a training, which grows while they gain nothing
  bool last_training_failed_ = false;  // to make its samples shrink
};

}  // namespace lull::store
