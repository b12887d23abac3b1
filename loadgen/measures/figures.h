#pragma once

#include <array>
#include <chrono>
#include <iomanip>
#include <optional>
#include <sstream>
#include <string>

#include "loadgen/measures/latency_histogram.h"

// The numbers that all the reports share.
namespace lull::loadgen {

struct Quantile {
  const char* label;
  const char* json_name;
  double percent;
};

inline constexpr std::array<Quantile, 5> kQuantiles{{{"p50", "p50", 50},
                                                     {"p90", "p90", 90},
                                                     {"p99", "p99", 99},
                                                     {"p99.9", "p999", 99.9},
                                                     {"max", "max", 100}}};

inline double InMicroseconds(std::chrono::duration<double, std::micro> time) {
  return time.count();
}

// In microseconds, or nullopt if there are no samples.
inline std::optional<double> PercentileOf(const LatencyHistogram& histogram, double percent) {
  if (histogram.count() == 0) return std::nullopt;
  return InMicroseconds(histogram.Percentile(percent));
}

inline std::string Fixed(std::optional<double> number, int decimals) {
  if (!number) return "-";
  return (std::ostringstream() << std::fixed << std::setprecision(decimals) << *number).str();
}

}  // namespace lull::loadgen
