#include "server/store/compression/packer.h"

#include <algorithm>
#include <string>
#include <vector>

#include "server/store/codec/training.h"

namespace lull::store {
namespace {

// Of a longer value only the start is a sample, so that there are enough different ones.
constexpr size_t kLongestSample = 8 * kKiB;
// A new dictionary has to earn the memory that it takes.
constexpr double kLeastGain = 1.06;

}  // namespace

Packer::Packer(const CompressionSizes& sizes)
    : sizes_(sizes),
      workspace_bytes_(Compressor::BytesFor({sizes.value, sizes.dictionary}) +
                       Batch::BytesFor(sizes.batch)),
      dictionary_bytes_(CompressionDictionary::BytesFor(sizes.dictionary)) {}

size_t Packer::BytesWanted(Phase phase) const {
  size_t bytes = workspace_bytes_ + dictionaries_.size() * dictionary_bytes_;
  if (phase >= Phase::kWantsSamples) bytes += Batch::BytesFor(sizes_.samples);
  if (phase < Phase::kWantsTraining) return bytes;
  // The new dictionary's tables are made once training has let go of its own.
  return bytes + std::max(TrainingBytes(sizes_.samples, sizes_.dictionary), 2 * dictionary_bytes_) +
         Batch::MaxRecords(sizes_.samples) * sizeof(size_t);
}

size_t Packer::BytesHeld() const {
  if (!awake()) return dictionaries_.size() * dictionary_bytes_;
  return BytesWanted(samples_ ? Phase::kSampling : Phase::kContent);
}

Dictionaries::Set Packer::dictionaries_in_use() const {
  Dictionaries::Set numbers;
  for (const CompressionDictionary& dictionary : dictionaries_) numbers.set(dictionary.number());
  return numbers;
}

void Packer::Wake() { workspace_.emplace(sizes_); }

void Packer::BeginSampling() {
  samples_.emplace(sizes_.samples);
  sampling_ends_at_ = clock_ + 32 * sizes_.samples;
  phase_ = Phase::kSampling;
}

void Packer::BeginTraining(DictionaryNumber number) {
  next_number_ = number;
  phase_ = Phase::kTraining;
}

void Packer::Run() { phase_ == Phase::kTraining ? TrainAndChoose() : CompressBatch(); }

void Packer::ClearResult() {
  result_ = {};
  batch().Clear();
  if (phase_ == Phase::kContent) samples_.reset();
}

void Packer::CompressBatch() {
  Batch& values = batch();
  result_ = {.batch = &values};
  for (Batch::Record& record : values.records()) {
    const std::string_view value = values.ValueOf(record);
    const size_t kind = Kinds::Of(value);
    const bool sampled =
        phase_ == Phase::kSampling && sampled_kinds_[kind] && Sample(record, value);
    const std::optional<Compressed> compressed =
        workspace_->compressor.Compress(value, Find(kinds_.DictionaryFor(kind)));
    kinds_.Note(kind, value.size(), compressed ? compressed->stored().size() : value.size());
    clock_ += value.size();
    if (compressed) {
      values.Overwrite(record, *compressed);
      result_.saved_bytes += value.size() - record.size;
    } else if (!sampled) {
      result_.wasted_bytes += value.size();
    }
  }
  if (phase_ == Phase::kSampling && clock_ >= sampling_ends_at_) EndSampling();
  if (phase_ != Phase::kContent || clock_ < rests_until_) return;
  if (kinds_.regret() < static_cast<double>(sizes_.samples) / 8) return;
  // Values that are too short to shrink alone show their likeness when they are taken together.
  ConsiderTraining(
      result_.saved_bytes > values.bytes().size() / 8 ||
      (values.bytes().size() >= kShortestCompressed &&
       workspace_->compressor.Compress(values.bytes().substr(0, kLongestSample), nullptr)));
}

bool Packer::Sample(const Batch::Record& record, std::string_view value) {
  const std::string_view start = value.substr(0, kLongestSample);
  if (!samples_->Fits(1, start.size())) {
    phase_ = Phase::kWantsTraining;
    return false;
  }
  Batch::Origin origin = record.origin;
  if (start.size() < value.size()) origin.version = 0;  // so that it stands for no item
  samples_->Add(origin, start);
  return true;
}

void Packer::ConsiderTraining(bool values_repeat) {
  // The first dictionary is for all, so that no kind goes without while others have their turns.
  sampled_kinds_ = dictionaries_.empty() ? Kinds::Set().set() : kinds_.MostRegretted();
  if (values_repeat) {
    phase_ = Phase::kWantsSamples;
  } else {
    kinds_.Dismiss(sampled_kinds_);
    rest_ = 0;
  }
}

// For kinds that have turned out to be rare.
void Packer::EndSampling() {
  const bool enough = samples_->bytes().size() >= sizes_.samples / 2;
  phase_ = enough ? Phase::kWantsTraining : Phase::kContent;
  if (!enough) kinds_.Dismiss(sampled_kinds_);
}

// Dictionaries are compared on the last eighth of the samples, which none was trained on.
void Packer::TrainAndChoose() {
  const std::span<Batch::Record> all = samples_->records();
  const std::span<Batch::Record> held_out = all.last(all.size() / 8 + 1);
  Trial best = Try(nullptr, held_out);
  for (const CompressionDictionary& dictionary : dictionaries_) {
    const Trial trial = Try(&dictionary, held_out);
    if (trial.stored_bytes <= best.stored_bytes) best = trial;
  }

  result_ = {.batch = &*samples_};
  const size_t training_bytes = TrainingBytes(sizes_.samples, sizes_.dictionary);
  std::vector<size_t> sizes(all.size() - held_out.size());
  std::ranges::transform(all.first(sizes.size()), sizes.begin(), &Batch::Record::size);
  const std::string content =
      Train(samples_->bytes().substr(0, held_out.front().offset), sizes, sizes_.dictionary);
  ReleaseFreedHeap(training_bytes - 2 * sizes_.dictionary);
  if (!content.empty()) {
    const Trial trial =
        Try(&dictionaries_.emplace_back(content, sizes_.dictionary, next_number_), held_out);
    if (static_cast<double>(trial.stored_bytes) * kLeastGain <
        static_cast<double>(best.stored_bytes)) {
      best = trial;
      result_.to_publish = trial.dictionary;
      result_.is_first_dictionary = dictionaries_.size() == 1;
    }
  }

  const bool improved = result_.to_publish != nullptr;
  const size_t held_out_bytes = samples_->bytes().size() - held_out.front().offset;
  kinds_.Assign(
      sampled_kinds_, best.dictionary != nullptr ? best.dictionary->number() : kNoDictionary,
      static_cast<double>(best.stored_bytes) / static_cast<double>(held_out_bytes), improved);
  DropUnusedDictionaries(best.dictionary);
  rest_ = improved ? 0 : std::clamp<uint64_t>(2 * rest_, 2 * sizes_.samples, 64 * sizes_.samples);
  rests_until_ = clock_ + rest_;
  phase_ = Phase::kContent;

  // They were first compressed with a worse one, if at all.
  for (Batch::Record& record : all) {
    if (record.origin.version == 0) continue;
    const auto value = workspace_->compressor.Compress(samples_->ValueOf(record), best.dictionary);
    if (value) samples_->Overwrite(record, *value);
  }
}

Packer::Trial Packer::Try(const CompressionDictionary* dictionary,
                          std::span<const Batch::Record> records) {
  Trial trial{dictionary, 0};
  for (const Batch::Record& record : records) {
    const auto value = workspace_->compressor.Compress(samples_->ValueOf(record), dictionary);
    trial.stored_bytes += value ? value->stored().size() : record.size;
  }
  return trial;
}

void Packer::DropUnusedDictionaries(const CompressionDictionary* chosen) {
  std::erase_if(dictionaries_, [this](const CompressionDictionary& dictionary) {
    return !kinds_.Uses(dictionary.number());
  });
  if (dictionaries_.size() <= sizes_.dictionaries_in_use) return;
  // Only a new one, which is the last, can have made them too many.
  const auto least_used =
      std::ranges::min_element(dictionaries_.begin(), std::prev(dictionaries_.end()), {},
                               [this](const CompressionDictionary& dictionary) {
                                 return kinds_.UseOf(dictionary.number());
                               });
  kinds_.Replace(least_used->number(), chosen->number());
  dictionaries_.erase(least_used);
}

const CompressionDictionary* Packer::Find(DictionaryNumber number) const {
  const auto found = std::ranges::find(dictionaries_, number, &CompressionDictionary::number);
  return found != dictionaries_.end() ? &*found : nullptr;
}

}  // namespace lull::store
