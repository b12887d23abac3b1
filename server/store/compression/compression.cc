#include "server/store/compression/compression.h"

#include <algorithm>
#include <chrono>
#include <span>
#include <utility>

#include "common/check.h"

namespace lull::store {
namespace {

using Phase = Packer::Phase;

// The writer looks for the thread's result. To wake it, the thread would have to take its lock.
constexpr Clock::duration kPollInterval = std::chrono::milliseconds(1);
constexpr Clock::duration kListingInterval = std::chrono::seconds(1);
constexpr size_t kInstallsPerSlice = 64;
constexpr size_t kInstalledBytesPerSlice = 64 * kKiB;

}  // namespace

Compression::Compression(Contents& contents, Upkeep& upkeep, Decompressor& decompressor,
                         size_t max_value_size, ListSamplers list_samplers)
    : contents_(contents),
      sizes_(contents.memory().limit()),
      working_memory_(contents, upkeep, max_value_size),
      list_samplers_(std::move(list_samplers)),
      recoder_(contents, upkeep, decompressor) {}

Time Compression::Step(Time now) {
  const Memory& memory = contents_.memory();
  if (memory.charged_bytes() == 0 && memory.unused_bytes() > memory.limit() / 2) return kNever;
  if (now > samplers_listed_at_ + kListingInterval) ListReaders(now);
  if (contents_.empty() && (hot_ || contents_.dictionaries().count() > 0)) Reset();

  const bool retired = contents_.dictionaries().RetireUnused();
  const Time hot_at = hot_ ? hot_->Step(now, samplers_) : kNever;
  // Eviction makes room a step at a time, and a step for each batch would take many batches.
  if (thread_.busy()) working_memory_.Acquire(bytes_for_next_phase_, now);
  const Time next = std::min(hot_at, thread_.busy() ? now + kPollInterval : Advance(now));
  return retired ? now : next;
}

void Compression::Reset() {
  is_obsolete_ = true;
  hot_.reset();
  evacuator_.Stop();
  gatherer_.Forgive();
  contents_.dictionaries().Pin({});
  contents_.dictionaries().RetireUnused();
  if (!thread_.busy()) ReplacePacker();
}

void Compression::Describe(CompressionStats& stats) const {
  const Dictionaries& dictionaries = contents_.dictionaries();
  stats.items = dictionaries.tally().items;
  stats.original_bytes = dictionaries.tally().original_bytes;
  stats.stored_bytes = dictionaries.tally().stored_bytes;
  stats.hot_bytes = hot_ ? hot_->bytes() : 0;
  stats.dictionaries = dictionaries.count();
  stats.trainings = trainings_;
  stats.compressions = recoder_.compressions();
  stats.compression_time = thread_.cpu_time();
}

bool Compression::PrepareToRestore(size_t original_size) {
  if (!hot_) ListReaders(Time::min());
  if (!working_memory_.AcquireAtOnce(BytesForReading())) return false;
  if (MustBeAbleToWake()) working_memory_.AcquireAtOnce(BytesToWake());
  if (!hot_) hot_.emplace(contents_, recoder_);
  readers_have_memory_ = true;
  return original_size <= sizes_.value;
}

std::optional<DictionaryNumber> Compression::RestoreDictionary(std::string_view content) {
  Dictionaries& dictionaries = contents_.dictionaries();
  const std::optional<DictionaryNumber> number = dictionaries.FreeNumber();
  const bool added = number &&
                     working_memory_.HasRoomForDictionary(dictionaries.BytesFor(content.size())) &&
                     dictionaries.Add(*number, content);
  return added ? number : std::nullopt;
}

void Compression::ListReaders(Time now) {
  samplers_ = list_samplers_();
  samplers_listed_at_ = now;
}

// A context for each reader, the writer's scratch space, and the hot set.
size_t Compression::BytesForReading() const {
  return samplers_.size() * Decompressor::ContextBytes() + sizes_.value +
         HotSet::BytesFor(contents_.memory().limit());
}

size_t Compression::BytesToWake() const {
  return BytesForReading() + packer_->BytesWanted(Phase::kContent);
}

bool Compression::IsOverHalfFull() const {
  return contents_.live_bytes() + contents_.IndexBytes() > contents_.memory().limit() / 2;
}

// To overwrite a compressed item takes more room, which only compression can win back if eviction
// may not.
bool Compression::MustBeAbleToWake() const {
  return contents_.has_kept_items() && contents_.dictionaries().tally().items > 0;
}

// Where it lacks room it just stops: the writer comes back after any write, upkeep or reclamation.
Time Compression::Advance(Time now) {
  if (is_obsolete_) ReplacePacker();
  if (std::exchange(is_running_, false)) TakeResult();
  if (is_installing_) return Install(now);
  contents_.dictionaries().Pin(packer_->dictionaries_in_use());

  const bool has_work = IsOverHalfFull() && gatherer_.HasWork();
  if (packer_->awake()) {
    Batch& batch = packer_->batch();
    const auto next = batch.records().empty() ? PrepareNextPhase(now) : std::nullopt;
    if (next) return *next;
    if (has_work && gatherer_.Continue(&batch, &*hot_, now) == Gatherer::Progress::kSome) {
      return now;
    }
    if (!batch.records().empty()) return StartRun(now);
  } else if (has_work && working_memory_.Allows(BytesToWake(), now)) {
    return Wake(now);
  }
  Rest();
  return Evacuate(now);
}

// It takes no memory until there is a value to try.
Time Compression::Wake(Time now) {
  if (gatherer_.Continue(nullptr, hot_ ? &*hot_ : nullptr, now) == Gatherer::Progress::kSome) {
    return now;
  }
  if (const Grant grant = working_memory_.Acquire(BytesToWake(), now); grant != Grant::kGiven) {
    return grant == Grant::kPartly ? now : kNever;
  }
  if (!hot_) hot_.emplace(contents_, recoder_);
  packer_->Wake(contents_.log().clock() - slept_at_);
  return now;
}

// Nothing if it is to go on with batches.
std::optional<Time> Compression::PrepareNextPhase(Time now) {
  const Phase phase = packer_->phase();
  bytes_for_next_phase_ = 0;
  if (phase != Phase::kWantsSamples && phase != Phase::kWantsTraining) return std::nullopt;
  Dictionaries& dictionaries = contents_.dictionaries();
  const auto bytes_in = [&](Phase in) {
    return BytesForReading() + packer_->BytesWanted(in) +
           (in == Phase::kWantsTraining ? dictionaries.BytesFor(sizes_.dictionary) : 0);
  };
  const std::optional<DictionaryNumber> number = dictionaries.FreeNumber();
  if (!number || !working_memory_.CouldEverAllow(bytes_in(Phase::kWantsTraining))) {
    return std::nullopt;
  }
  bytes_for_next_phase_ = bytes_in(phase);
  const Grant grant = working_memory_.Acquire(bytes_for_next_phase_, now);
  if (grant == Grant::kPartly) return now;
  if (grant == Grant::kNotNow) {
    // Values that need the dictionary wait for it, unless that would keep memory from clients.
    const bool waits = gatherer_.failed() && (!contents_.has_kept_items() ||
                                              working_memory_.Allows(bytes_for_next_phase_, now));
    return waits ? std::optional(kNever) : std::nullopt;
  }
  if (phase == Phase::kWantsSamples) {
    packer_->BeginSampling();
    gatherer_.Forgive();
    return now;
  }
  packer_->BeginTraining(*number);
  ++trainings_;
  return StartRun(now);
}

Time Compression::StartRun(Time now) {
  is_running_ = true;
  thread_.Start();
  return now + kPollInterval;
}

Time Compression::Install(Time now) {
  const Batch& batch = *packer_->result().batch;
  std::span<const Batch::Record> slice = batch.records().subspan(next_record_);
  slice = slice.first(std::min(slice.size(), kInstallsPerSlice));
  for (const Batch::Record& record : slice) {
    contents_.index(record.origin.database).PrefetchBucket(record.origin.hash);
  }
  size_t copied = 0;
  for (const Batch::Record& record : slice) {
    Item* const item = record.compressed ? recoder_.Find(record.origin) : nullptr;
    if (item != nullptr && !recoder_.Compress(*item, Compressed(batch.ValueOf(record)), now)) {
      return kNever;
    }
    ++next_record_;
    copied += item != nullptr ? record.size : 0;
    if (copied > kInstalledBytesPerSlice) break;
  }
  if (next_record_ < batch.records().size()) return now;
  is_installing_ = false;
  packer_->ClearResult();
  if (packer_->phase() == Phase::kContent) {
    working_memory_.ReleaseDownTo(BytesForReading() + packer_->BytesHeld());
  }
  return now;
}

void Compression::TakeResult() {
  is_installing_ = true;
  next_record_ = 0;
  const Packer::Result& result = packer_->result();
  readers_have_memory_ |= result.saved_bytes > 0 || result.to_publish != nullptr;
  gatherer_.NoteResult(result.saved_bytes, result.wasted_bytes);
  if (result.to_publish == nullptr) return;
  // Its room was charged with that of the training.
  contents_.memory().Discharge(contents_.dictionaries().BytesFor(sizes_.dictionary));
  Check(contents_.dictionaries().Add(result.to_publish->number(), result.to_publish->content()),
        "a trained dictionary is sound");
  gatherer_.Forgive();
  // What was compressed while it had none can now do better.
  const size_t stored = contents_.dictionaries().tally().stored_bytes;
  if (result.is_first_dictionary && stored > 0 && stored < contents_.memory().limit() / 4) {
    evacuator_.Begin(kNoDictionary);
  }
}

Time Compression::Evacuate(Time now) {
  if (!evacuator_.busy()) {
    const std::optional<DictionaryNumber> number = contents_.dictionaries().OneToEvacuate();
    if (!number || now < evacuator_.rests_until()) return kNever;
    evacuator_.Begin(*number);
  }
  return evacuator_.Continue(now) ? now : kNever;
}

// Gives back the memory that has no use for now.
void Compression::Rest() {
  if (packer_->awake()) {
    if (!gatherer_.in_debt()) return;
    packer_->Sleep();
    evacuator_.Stop();  // what it decompressed now would stay so
    slept_at_ = contents_.log().clock();
  }
  if (contents_.dictionaries().tally().items == 0) hot_.reset();
  const size_t for_reading = readers_have_memory_ || hot_ ? BytesForReading() : 0;
  working_memory_.ReleaseDownTo(MustBeAbleToWake() ? BytesToWake()
                                                   : packer_->BytesHeld() + for_reading);
}

void Compression::ReplacePacker() {
  packer_.emplace(sizes_);
  is_obsolete_ = is_running_ = is_installing_ = false;
  Rest();
}

}  // namespace lull::store
