#include "server/store/compression/packer.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include "server/store/codec/training.h"

namespace lull::store {
namespace {

// Of a longer value only the start is a sample, so that there are enough different ones.
constexpr size_t kLongestSample = 8 * kKiB;

// A new dictionary has to earn the memory that it takes, and by more than a few values' luck.
double LeastGain(size_t values) { return 1.04 + 0.4 / std::sqrt(values); }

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

void Packer::Wake(uint64_t missed_bytes) {
  workspace_.emplace(sizes_);
  clock_ += missed_bytes / 16;
}

void Packer::Sleep() {
  workspace_.reset();
  samples_.reset();
  phase_ = Phase::kContent;
}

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
  Kinds::Set failed_kinds;
  for (Batch::Record& record : values.records()) {
    const std::string_view value = values.ValueOf(record);
    const size_t kind = Kinds::Of(value);
    const bool sampled =
        phase_ == Phase::kSampling && sampled_kinds_[kind] && Sample(record, value);
    const std::optional<Compressed> compressed =
        workspace_->compressor.Compress(value, Find(kinds_.DictionaryFor(kind)));
    kinds_.Note(kind, value.size(), compressed ? compressed->stored().size() : value.size());
    used_at_[kinds_.DictionaryFor(kind)] = clock_ += value.size();
    if (compressed) {
      values.Overwrite(record, *compressed);
      result_.saved_bytes += value.size() - record.size;
    } else if (!sampled) {
      result_.wasted_bytes += value.size();
      failed_kinds.set(kind);
    }
  }
  DropUnusedDictionaries();

  // Then the data has changed, and there is little credit to wait on.
  const bool is_urgent = result_.wasted_bytes > values.bytes().size() / 2 && AreAlike(values);
  if (phase_ != Phase::kContent && is_urgent) sampled_kinds_ |= failed_kinds;
  if (phase_ == Phase::kSampling && SampledKindsAreRare()) EndSampling();
  if (phase_ != Phase::kContent) return;
  // Such values make the case for a training, which is no waste.
  const bool is_promising = is_urgent && !last_training_failed_;
  if (is_promising) result_.wasted_bytes = 0;
  const bool rests = clock_ < rests_until_ && !is_promising;
  if (rests || kinds_.regret() < static_cast<double>(sizes_.samples) / 8) return;
  ChooseKinds();
  if (is_urgent || result_.saved_bytes > values.bytes().size() / 8) {
    phase_ = Phase::kWantsSamples;
  } else {
    kinds_.Dismiss(sampled_kinds_);
  }
}

bool Packer::AreAlike(const Batch& values) {
  return workspace_->compressor.AreAlike(values.bytes().substr(0, kLongestSample),
                                         values.bytes().size() / values.records().size());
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

void Packer::ChooseKinds() {
  // The first dictionary is for all, so that no kind goes without while others have their turns.
  sampled_kinds_ = dictionaries_.empty() ? Kinds::Set().set() : kinds_.MostRegretted();
  // With no place for another, the new one has to serve all the kinds of one that it replaces.
  if (dictionaries_.size() >= sizes_.dictionaries_in_use) {
    const DictionaryNumber present = kinds_.DictionaryFor(kinds_.MostRegrettedKind());
    sampled_kinds_ |= kinds_.Using(present != kNoDictionary ? present : Idlest()->number());
  }
}

// They had at least an eighth of the regret when they were chosen.
bool Packer::SampledKindsAreRare() const {
  return clock_ >= sampling_ends_at_ || kinds_.regret() > 32 * kinds_.regret(sampled_kinds_);
}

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
  const Trial trained = TrainAndTry(held_out);
  const bool improved = trained.dictionary != nullptr &&
                        static_cast<double>(trained.stored_bytes) * LeastGain(held_out.size()) <
                            static_cast<double>(best.stored_bytes);
  if (improved) {
    best = trained;
    result_.to_publish = trained.dictionary;
    result_.is_first_dictionary = dictionaries_.size() == 1;
  }

  const size_t held_out_bytes = samples_->bytes().size() - held_out.front().offset;
  const double share = static_cast<double>(best.stored_bytes) / static_cast<double>(held_out_bytes);
  const DictionaryNumber number =
      best.dictionary != nullptr ? best.dictionary->number() : kNoDictionary;
  kinds_.Assign(sampled_kinds_, number, CompressSamples(best.dictionary, share), improved);
  used_at_[number] = ++clock_;
  DropUnusedDictionaries();
  rest_ = improved ? rest_ / 4
                   : std::clamp<uint64_t>(2 * rest_, 2 * sizes_.samples, 64 * sizes_.samples);
  rests_until_ = clock_ + rest_;
  phase_ = Phase::kContent;
}

// With no dictionary, if training fails.
Packer::Trial Packer::TrainAndTry(std::span<const Batch::Record> held_out) {
  std::vector<size_t> sizes(samples_->records().size() - held_out.size());
  std::ranges::transform(samples_->records().first(sizes.size()), sizes.begin(),
                         &Batch::Record::size);
  const std::string content =
      Train(samples_->bytes().substr(0, held_out.front().offset), sizes, sizes_.dictionary);
  ReleaseFreedHeap(TrainingBytes(sizes_.samples, sizes_.dictionary) - 2 * sizes_.dictionary);
  if (content.empty()) return {};
  return Try(&dictionaries_.emplace_back(content, sizes_.dictionary, next_number_), held_out);
}

// Their items were first compressed with a worse dictionary, if at all. Returns the share of its
// size that each kind can be expected to keep.
std::array<double, Kinds::kCount> Packer::CompressSamples(const CompressionDictionary* dictionary,
                                                          double held_out_share) {
  std::array<double, Kinds::kCount> original{};
  std::array<double, Kinds::kCount> stored{};
  for (Batch::Record& record : samples_->records()) {
    const size_t kind = Kinds::Of(samples_->ValueOf(record));
    const auto value = workspace_->compressor.Compress(samples_->ValueOf(record), dictionary);
    original[kind] += record.size;
    stored[kind] += static_cast<double>(value ? value->stored().size() : record.size);
    if (value && record.origin.version != 0) samples_->Overwrite(record, *value);
  }
  const double share =
      std::reduce(stored.begin(), stored.end()) / static_cast<double>(samples_->bytes().size());
  // If only the last ones did not shrink, the data has just changed.
  last_training_failed_ = std::min(share, held_out_share) > Kinds::kWorstExpected;
  // A dictionary flatters the values that it was trained on.
  const double flattery = held_out_share / share;
  std::array<double, Kinds::kCount> shares{};
  for (size_t kind = 0; kind < Kinds::kCount; ++kind) {
    const bool has_enough = original[kind] >= 2 * kLongestSample;
    shares[kind] = has_enough ? flattery * stored[kind] / original[kind] : held_out_share;
  }
  return shares;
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

std::list<CompressionDictionary>::iterator Packer::Idlest() {
  return std::ranges::min_element(dictionaries_, {}, [this](const CompressionDictionary& one) {
    return used_at_[one.number()];
  });
}

void Packer::DropUnusedDictionaries() {
  std::erase_if(dictionaries_, [this](const CompressionDictionary& dictionary) {
    return kinds_.Using(dictionary.number()).none();
  });
  if (dictionaries_.size() < 2) return;
  const auto idlest = Idlest();
  if (clock_ - used_at_[idlest->number()] < 32 * sizes_.samples) return;
  const DictionaryNumber number = idlest->number();
  dictionaries_.erase(idlest);
  kinds_.Replace(number, dictionaries_.back().number());
}

const CompressionDictionary* Packer::Find(DictionaryNumber number) const {
  const auto found = std::ranges::find(dictionaries_, number, &CompressionDictionary::number);
  return found != dictionaries_.end() ? &*found : nullptr;
}

}  // namespace lull::store
