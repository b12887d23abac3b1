#pragma once

#include <chrono>
#include <cstdint>
#include <vector>

namespace lull::loadgen {

// Counts latencies in log-scale bins. From 100 ns to an hour, percentiles are right within 1%.
class LatencyHistogram {
 public:
  LatencyHistogram();

  void Record(std::chrono::nanoseconds latency);
  void Merge(const LatencyHistogram& other);

  // The least latency that `percent` of the samples do not exceed, rounded up. Requires a sample.
  std::chrono::nanoseconds Percentile(double percent) const;

  uint64_t count() const { return count_; }
  std::chrono::nanoseconds max() const { return max_; }

 private:
  std::vector<uint64_t> bins_;
  uint64_t count_ = 0;
  std::chrono::nanoseconds max_{0};
};

}  // namespace lull::loadgen
