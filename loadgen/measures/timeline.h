#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "loadgen/workload/request.h"

namespace lull::loadgen {

// A run in slices of equal width. They widen as it goes on, so that their number is bounded.
class Timeline {
 public:
  static constexpr size_t kMaxSlices = 256;

  struct Slice {
    uint64_t requests = 0;
    uint64_t operations = 0;
    uint64_t errors = 0;
    Seconds total_latency{0};
    Seconds max_latency{0};
  };

  // Adds to the slice that holds `time`, which counts from the start of the run.
  void Add(Clock::duration time, const Slice& addition);
  void Merge(const Timeline& other);

  Clock::duration width() const { return width_; }
  const std::vector<Slice>& slices() const { return slices_; }

 private:
  void Widen();

  Clock::duration width_ = std::chrono::milliseconds(50);
  std::vector<Slice> slices_;
};

}  // namespace lull::loadgen
