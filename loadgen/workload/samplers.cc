#include "loadgen/workload/samplers.h"

#include <algorithm>
#include <cmath>

namespace lull::loadgen {
namespace {

uint64_t DrawBetween(uint64_t least, uint64_t most, Random& random) {
  return least == most ? least : std::uniform_int_distribution(least, most)(random);
}

}  // namespace

Random MakeRandom(uint64_t seed, uint32_t stream) {
  std::seed_seq seeds{static_cast<uint32_t>(seed), static_cast<uint32_t>(seed >> 32), stream};
  return Random(seeds);
}

ZipfSampler::ZipfSampler(uint64_t count, double exponent)
    : count_(static_cast<double>(count)),
      exponent_(exponent),
      least_area_(Area(1.5) - 1),
      most_area_(Area(count_ + 0.5)) {}

// Rank k owns the area from k - 0.5 to k + 0.5, which is a little more than its weight. A draw
// that lands in the excess is repeated.
uint64_t ZipfSampler::operator()(Random& random) const {
  while (true) {
    const double area = std::uniform_real_distribution(least_area_, most_area_)(random);
    const double rank = std::clamp(std::round(InverseArea(area)), 1.0, count_);
    if (area >= Area(rank + 0.5) - std::pow(rank, -exponent_)) {
      return static_cast<uint64_t>(rank) - 1;
    }
  }
}

// expm1 and log1p keep these two precise for exponents near 1.
double ZipfSampler::Area(double x) const {
  const double power = 1 - exponent_;
  return power == 0 ? std::log(x) : std::expm1(power * std::log(x)) / power;
}

double ZipfSampler::InverseArea(double area) const {
  const double power = 1 - exponent_;
  return std::exp(power == 0 ? area : std::log1p(std::max(power * area, -1.0)) / power);
}

uint64_t KeySampler::operator()(Random& random) const {
  if (popularity_.shape == Popularity::Shape::kUniform) return DrawBetween(0, keys_ - 1, random);
  if (popularity_.shape == Popularity::Shape::kZipf) return zipf_(random);
  return std::bernoulli_distribution(popularity_.hot_share)(random)
             ? DrawBetween(0, popularity_.hot_keys - 1, random)
             : DrawBetween(popularity_.hot_keys, keys_ - 1, random);
}

size_t DrawSize(const ValueSizes& sizes, Random& random) {
  if (sizes.sigma == 0) return DrawBetween(sizes.least, sizes.most, random);
  const double size = std::lognormal_distribution(std::log(sizes.median), sizes.sigma)(random);
  return std::clamp<size_t>(std::llround(size), sizes.least, sizes.most);
}

void Arrivals::Advance() {
  offset_ += Seconds(spacing_ == Spacing::kEven ? 1 / rate_
                                                : std::exponential_distribution(rate_)(random_));
}

uint64_t Arrivals::CountBefore(Clock::time_point end) const {
  return static_cast<uint64_t>(std::max(0.0, std::ceil(Seconds(end - due()).count() * rate_)));
}

}  // namespace lull::loadgen
