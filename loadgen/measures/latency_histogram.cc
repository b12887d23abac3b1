#include "loadgen/measures/latency_histogram.h"

#include <algorithm>
#include <boost/histogram/axis/regular.hpp>
#include <cmath>

namespace lull::loadgen {
namespace {

using std::chrono::nanoseconds;
namespace axis = boost::histogram::axis;

constexpr double kLeastNs = 100;
constexpr double kMostNs = 3600e9;
constexpr int kBins = 4096;  // each 0.6% wider than the one before

const auto& Bins() {
  static const axis::regular<double, axis::transform::log> log_axis(kBins, kLeastNs, kMostNs);
  return log_axis;
}

}  // namespace

// The extra bin takes what is off the top of the scale.
LatencyHistogram::LatencyHistogram() : bins_(kBins + 1) {}

void LatencyHistogram::Record(nanoseconds latency) {
  ++bins_[Bins().index(std::max(static_cast<double>(latency.count()), kLeastNs))];
  ++count_;
  max_ = std::max(max_, latency);
}

void LatencyHistogram::Merge(const LatencyHistogram& other) {
  for (size_t i = 0; i < bins_.size(); ++i) bins_[i] += other.bins_[i];
  count_ += other.count_;
  max_ = std::max(max_, other.max_);
}

nanoseconds LatencyHistogram::Percentile(double percent) const {
  const double rank = std::max(1.0, percent * static_cast<double>(count_) / 100);
  uint64_t seen = 0;
  for (int bin = 0; bin < kBins; ++bin) {
    seen += bins_[bin];
    if (static_cast<double>(seen) >= rank) {
      return std::min(max_, nanoseconds(std::llround(Bins().value(bin + 1))));
    }
  }
  return max_;
}

}  // namespace lull::loadgen
