#include "server/store/compression/kinds.h"

#include <algorithm>
#include <bit>

namespace lull::store {
namespace {

constexpr double kWithinChance = 1.15;
constexpr double kLeastHope = 1.0 / 1024;

}  // namespace

// The first eight bytes that are not digits, since those are mostly lengths and identifiers.
size_t Kinds::Of(std::string_view value) {
  uint64_t start = 0;
  for (const char byte : value.substr(0, 24)) {
    if (byte >= '0' && byte <= '9') continue;
    start = start << 8 | static_cast<uint8_t>(byte);
    if (start >> 56 != 0) break;
  }
  return (start ^ start >> 29) * 0x9e3779b97f4a7c15 >> (64 - std::countr_zero(kCount));
}

void Kinds::Note(size_t kind, size_t size, size_t stored_size) {
  Kind& noted = kinds_[kind];
  const auto original = static_cast<double>(size);
  const auto stored = static_cast<double>(stored_size);
  noted.excess =
      std::max(noted.excess + stored - kWithinChance * noted.expected_share * original, 0.0);
  noted.hoped_for += noted.hope * stored;
}

double Kinds::regret(const Set& kinds) const {
  double sum = 0;
  for (size_t kind = 0; kind < kCount; ++kind) sum += kinds[kind] ? kinds_[kind].regret() : 0;
  return sum;
}

Kinds::Set Kinds::MostRegretted() const {
  const double all = regret();
  const size_t most = MostRegrettedKind();
  if (kinds_[most].regret() >= all / 8) return Set().set(most);
  Set kinds;
  for (size_t kind = 0; kind < kCount; ++kind) {
    kinds[kind] = kinds_[kind].regret() >= all / (8 * kCount);
  }
  return kinds;
}

Kinds::Set Kinds::Using(DictionaryNumber dictionary) const {
  Set kinds;
  for (size_t kind = 0; kind < kCount; ++kind) kinds[kind] = kinds_[kind].dictionary == dictionary;
  return kinds;
}

size_t Kinds::MostRegrettedKind() const {
  return std::ranges::max_element(kinds_, {}, &Kind::regret) - kinds_.begin();
}

void Kinds::Assign(const Set& kinds, DictionaryNumber dictionary,
                   const std::array<double, kCount>& shares, bool improved) {
  for (size_t number = 0; number < kCount; ++number) {
    if (!kinds[number]) continue;
    Kind& kind = kinds_[number];
    kind.dictionary = dictionary;
    kind.expected_share = std::min(shares[number], kWorstExpected);
    // Values that do not shrink say nothing of those that may follow them.
    const bool hopeful = improved || shares[number] > kWorstExpected;
    kind.hope = hopeful ? kMostHope : std::max(kind.hope / 8, kLeastHope);
  }
  Dismiss(kinds);
}

void Kinds::Dismiss(const Set& kinds) {
  for (size_t kind = 0; kind < kCount; ++kind) {
    if (kinds[kind]) kinds_[kind].excess = kinds_[kind].hoped_for = 0;
  }
}

void Kinds::Replace(DictionaryNumber dictionary, DictionaryNumber successor) {
  for (Kind& kind : kinds_) {
    if (kind.dictionary == dictionary) kind.dictionary = successor;
  }
}

}  // namespace lull::store
