#include "server/store/eviction/ghost.h"

#include <algorithm>
#include <bit>

namespace lull::store {
namespace {

constexpr unsigned kEraBits = 4;
constexpr unsigned kEraMask = (1U << kEraBits) - 1;
constexpr unsigned kFingerprintShift = kEraBits + 1;
constexpr unsigned kErasRemembered = 8;
constexpr int kMostSplitsAtOnce = 16;

unsigned Fingerprint(uint64_t hash) { return std::max<unsigned>(hash & 0x7ff, 1); }

}  // namespace

Ghost::~Ghost() {
  for (const Region block : blocks_) memory_.Retire(block);
}

void Ghost::Remember(uint64_t hash, Queue queue, size_t items) {
  // Many at a time, since each split doubles the traces that are there by then.
  for (int i = 0; i < kMostSplitsAtOnce && bucket_count_ < BucketsFor(items); ++i) {
    if (!AddBucket()) break;
  }
  if (bucket_count_ == 0) return;

  Era& era = eras_[Number(queue)];
  Bucket& bucket = BucketOf(hash);
  // Closes the first hole, or else pushes out the oldest.
  auto* const hole = std::find(bucket.begin(), bucket.end() - 1, 0);
  std::copy_backward(bucket.begin(), hole, hole + 1);
  bucket.front() = static_cast<Trace>(Fingerprint(hash) << kFingerprintShift |
                                      Number(queue) << kEraBits | (era.number & kEraMask));
  era.elapsed += kErasRemembered / static_cast<double>(items + 1);
  if (era.elapsed >= 1) era = {era.number + 1};
}

std::optional<Ghost::Departure> Ghost::Find(uint64_t hash) const {
  const Trace* const trace = TraceOf(hash);
  if (trace == nullptr) return std::nullopt;
  const auto queue = static_cast<Queue>(*trace >> kEraBits & 1);
  const Era& era = eras_[Number(queue)];
  const unsigned age = (era.number - *trace) & kEraMask;
  if (age >= kErasRemembered) return std::nullopt;
  return Departure{queue, 1 / std::max(1.0, age + era.elapsed - 0.5)};
}

void Ghost::Forget(uint64_t hash) {
  if (Trace* const trace = TraceOf(hash)) *trace = 0;
}

bool Ghost::Shrink(size_t items) {
  if (blocks_.empty()) return false;
  const size_t remaining = (blocks_.size() - 1) * buckets_per_block();
  if (remaining < BucketsFor(items) * 3 / 2) return false;
  memory_.Retire(blocks_.back());
  blocks_.pop_back();
  bucket_count_ = remaining;
  return true;
}

// Buckets fill unevenly, so there are four traces for every three items.
size_t Ghost::BucketsFor(size_t items) { return (items + 5) / 6; }

Ghost::Bucket& Ghost::BucketAt(size_t number) const {
  const int shift = std::countr_zero(buckets_per_block());
  return reinterpret_cast<Bucket*>(
      blocks_[number >> shift].data())[number & (buckets_per_block() - 1)];
}

Ghost::Bucket& Ghost::BucketOf(uint64_t hash) const {
  const size_t span = std::bit_ceil(bucket_count_);
  const size_t number = (hash >> 24) & (span - 1);
  return BucketAt(number < bucket_count_ ? number : number - span / 2);
}

Ghost::Trace* Ghost::TraceOf(uint64_t hash) const {
  if (bucket_count_ == 0) return nullptr;
  for (Trace& trace : BucketOf(hash)) {
    if (trace >> kFingerprintShift == Fingerprint(hash)) return &trace;
  }
  return nullptr;
}

// A trace has too few bits to tell which half of a split bucket it belongs to, so both get it.
bool Ghost::AddBucket() {
  if (bucket_count_ == blocks_.size() * buckets_per_block()) {
    const size_t needed = memory_.reserve() + memory_.TableCost(1);
    // It can grow faster than eviction frees memory, so it leaves what the next write needs, and a
    // segment for the cleaner.
    const size_t margin =
        memory_.has_large_segments() ? 2 * memory_.segment_size() + contents_.InsertCost() : 0;
    if (memory_.unused_bytes() < needed + margin || !memory_.AwaitReclaim(needed)) return false;
    blocks_.push_back(memory_.AllocateTable());
  }
  BucketAt(bucket_count_) =
      bucket_count_ == 0 ? Bucket{} : BucketAt(bucket_count_ - std::bit_floor(bucket_count_));
  ++bucket_count_;
  return true;
}

}  // namespace lull::store
