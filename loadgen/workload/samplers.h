#pragma once

#include <cstddef>
#include <cstdint>
#include <random>

#include "loadgen/workload/request.h"
#include "loadgen/workload/workload.h"

namespace lull::loadgen {

using Random = std::mt19937_64;

// Streams of one seed are independent.
Random MakeRandom(uint64_t seed, uint32_t stream);

// Draws from 0 to `count` - 1, where n has the weight (n + 1)^-exponent. It is exact for any
// positive exponent and needs no table: Hörmann and Derflinger's rejection-inversion.
class ZipfSampler {
 public:
  ZipfSampler(uint64_t count, double exponent);

  uint64_t operator()(Random& random) const;

 private:
  // The integral of x^-exponent from 1, and its inverse.
  double Area(double x) const;
  double InverseArea(double area) const;

  const double count_;
  const double exponent_;
  const double least_area_;
  const double most_area_;
};

// Draws key numbers. The lowest are the most popular.
class KeySampler {
 public:
  KeySampler(uint64_t keys, const Popularity& popularity)
      : keys_(keys), popularity_(popularity), zipf_(keys, popularity.exponent) {}

  uint64_t operator()(Random& random) const;

 private:
  const uint64_t keys_;
  const Popularity popularity_;
  const ZipfSampler zipf_;
};

size_t DrawSize(const ValueSizes& sizes, Random& random);

enum class Spacing : uint8_t { kPoisson, kEven };

// When the requests of an open loop are due. Nothing that the server does can move these times.
class Arrivals {
 public:
  Arrivals(Clock::time_point start, double rate, Spacing spacing, Random random)
      : start_(start), rate_(rate), spacing_(spacing), random_(random) {}

  Clock::time_point due() const { return start_ + std::chrono::round<Clock::duration>(offset_); }
  void Advance();

  // How many are left before `end`: by the rate, since there may be too many to step through.
  uint64_t CountBefore(Clock::time_point end) const;

 private:
  Clock::time_point start_;
  double rate_;
  Spacing spacing_;
  Random random_;
  Seconds offset_{0};
};

}  // namespace lull::loadgen
