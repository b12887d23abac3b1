#include "loadgen/measures/timeline.h"

#include <algorithm>
#include <utility>

namespace lull::loadgen {
namespace {

void Absorb(const Timeline::Slice& from, Timeline::Slice& into) {
  into.requests += from.requests;
  into.operations += from.operations;
  into.errors += from.errors;
  into.total_latency += from.total_latency;
  into.max_latency = std::max(into.max_latency, from.max_latency);
}

}  // namespace

void Timeline::Add(Clock::duration time, const Slice& addition) {
  while (time >= width_ * int64_t{kMaxSlices}) Widen();
  const size_t index = std::max(time, Clock::duration::zero()) / width_;
  if (index >= slices_.size()) slices_.resize(index + 1);
  Absorb(addition, slices_[index]);
}

void Timeline::Merge(const Timeline& other) {
  while (width_ < other.width_) Widen();
  Clock::duration time{0};
  for (const Slice& slice : other.slices_) {
    Add(time, slice);
    time += other.width_;
  }
}

void Timeline::Widen() {
  std::vector<Slice> wider((slices_.size() + 1) / 2);
  for (size_t i = 0; i < slices_.size(); ++i) Absorb(slices_[i], wider[i / 2]);
  slices_ = std::move(wider);
  width_ *= 2;
}

}  // namespace lull::loadgen
