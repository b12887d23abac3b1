#include "loadgen/workload/workload.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <sstream>
#include <utility>

#include "common/decimal.h"
#include "loadgen/workload/values.h"

namespace lull::loadgen {
namespace {

constexpr std::string_view kKeyPrefix = "loadgen:";
constexpr double kMaxExponent = 10;
constexpr double kMaxSigma = 4;
constexpr double kSigmasKept = 4;

// What comes before and after the first separator.
std::pair<std::string_view, std::string_view> Cut(std::string_view text, char separator) {
  const size_t at = text.find(separator);
  if (at == std::string_view::npos) return {text, {}};
  return {text.substr(0, at), text.substr(at + 1)};
}

std::optional<double> ParsePositive(std::string_view text, double most) {
  return ParseNumber(text, std::numeric_limits<double>::denorm_min(), most);
}

std::optional<size_t> ParseValueSize(std::string_view text) {
  const std::optional<size_t> size = ParseSize(text);
  return size >= kMinValueSize && size <= kMaxValueSize ? size : std::nullopt;
}

std::optional<ValueSizes> ParseLogNormal(std::string_view text) {
  const auto [median_text, sigma_text] = Cut(text, ':');
  const std::optional<size_t> median = ParseValueSize(median_text);
  const std::optional<double> sigma = ParsePositive(sigma_text, kMaxSigma);
  if (!median || !sigma) return std::nullopt;
  const double most = static_cast<double>(*median) * std::exp(kSigmasKept * *sigma);
  return ValueSizes{kMinValueSize, std::min(static_cast<size_t>(most), kMaxValueSize), *median,
                    *sigma};
}

Workload Skewed(size_t key_size, size_t value_size, double read_share, double exponent) {
  return {.key_size = key_size,
          .popularity = {.shape = Popularity::Shape::kZipf, .exponent = exponent},
          .value_sizes = {.least = value_size, .most = value_size},
          .read_share = read_share};
}

}  // namespace

void MakeKey(uint64_t index, size_t least_size, std::string& key) {
  const Decimal number(index);
  const size_t unpadded = kKeyPrefix.size() + number.view().size();
  key.assign(kKeyPrefix)
      .append(std::max(least_size, unpadded) - unpadded, '0')
      .append(number.view());
}

std::optional<uint64_t> IndexOfKey(std::string_view key) {
  if (!key.starts_with(kKeyPrefix)) return std::nullopt;
  return ParseDecimal<uint64_t>(key.substr(kKeyPrefix.size()));
}

std::optional<Popularity> ParsePopularity(std::string_view text) {
  if (text == "uniform") return Popularity{};
  const auto [name, parameters] = Cut(text, ':');
  if (name == "zipf") {
    const std::optional<double> exponent = ParsePositive(parameters, kMaxExponent);
    if (exponent) return Popularity{.shape = Popularity::Shape::kZipf, .exponent = *exponent};
  } else if (name == "hot") {
    const auto [keys_text, share_text] = Cut(parameters, ':');
    const std::optional<uint64_t> keys = ParseDecimal<uint64_t>(keys_text);
    const std::optional<double> share = ParsePositive(share_text, 1);
    if (keys > 0U && share) {
      return Popularity{.shape = Popularity::Shape::kHot, .hot_keys = *keys, .hot_share = *share};
    }
  }
  return std::nullopt;
}

std::optional<ValueSizes> ParseValueSizes(std::string_view text) {
  if (const auto [name, rest] = Cut(text, ':'); name == "lognormal") return ParseLogNormal(rest);
  const auto [first, second] = Cut(text, '-');
  const std::optional<size_t> least = ParseValueSize(first);
  const std::optional<size_t> most = first == text ? least : ParseValueSize(second);
  if (!least || most < least) return std::nullopt;
  return ValueSizes{.least = *least, .most = *most};
}

std::optional<Workload> FindPreset(std::string_view name) {
  if (name == "ycsb-a") return Skewed(0, 1000, 0.5, 0.99);
  if (name == "ycsb-b") return Skewed(0, 1000, 0.95, 0.99);
  if (name == "ycsb-c") return Skewed(0, 1000, 1, 0.99);
  if (name == "twitter-median") return Skewed(25, 221, 0.97, 1.49);
  if (name == "twitter-52") return Skewed(20, 273, 0.93, 1.21);
  return std::nullopt;
}

std::string ToString(const Popularity& popularity) {
  std::ostringstream text;
  switch (popularity.shape) {
    case Popularity::Shape::kUniform:
      text << "uniform";
      break;
    case Popularity::Shape::kZipf:
      text << "zipf:" << popularity.exponent;
      break;
    case Popularity::Shape::kHot:
      text << "hot:" << popularity.hot_keys << ':' << popularity.hot_share;
      break;
  }
  return text.str();
}

std::string ToString(const ValueSizes& sizes) {
  std::ostringstream text;
  if (sizes.sigma > 0) {
    text << "lognormal:" << FormatExactSize(sizes.median) << ':' << sizes.sigma;
  } else {
    text << FormatExactSize(sizes.least);
    if (sizes.most > sizes.least) text << '-' << FormatExactSize(sizes.most);
  }
  return text.str();
}

}  // namespace lull::loadgen
