#include "server/settings/spelling.h"

#include <algorithm>
#include <vector>

#include "common/ascii.h"

namespace lull {
namespace {

// Counts insertions, deletions, substitutions and swaps of neighbours.
size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector cost(a.size() + 1, std::vector<size_t>(b.size() + 1));
  for (size_t i = 0; i <= a.size(); ++i) cost[i][0] = i;
  for (size_t j = 0; j <= b.size(); ++j) cost[0][j] = j;
  for (size_t i = 1; i <= a.size(); ++i) {
    for (size_t j = 1; j <= b.size(); ++j) {
      const size_t substitution = cost[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1);
      cost[i][j] = std::min({substitution, cost[i - 1][j] + 1, cost[i][j - 1] + 1});
      const bool swapped = i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1];
      if (swapped) cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
    }
  }
  return cost[a.size()][b.size()];
}

}  // namespace

std::string CanonicalName(std::string_view name) {
  std::string canonical(name);
  for (char& c : canonical) c = c == '_' ? '-' : ToLower(c);
  return canonical;
}

std::optional<std::string_view> NearMiss(std::string_view typed,
                                         std::span<const std::string_view> names) {
  const std::string canonical = CanonicalName(typed);
  size_t allowed = canonical.size() <= 4 ? 1 : 2;
  std::optional<std::string_view> nearest;
  for (const std::string_view name : names) {
    if (canonical.size() > name.size() + allowed) continue;  // bounds the work on huge input
    if (const size_t distance = EditDistance(canonical, name); distance <= allowed) {
      allowed = distance;
      nearest = name;
    }
  }
  return nearest;
}

std::optional<std::string_view> BestGuess(std::string_view typed,
                                          std::span<const std::string_view> names) {
  if (const auto near_miss = NearMiss(typed, names)) return near_miss;
  const std::string canonical = CanonicalName(typed);
  if (canonical.size() < 3) return std::nullopt;
  for (const std::string_view name : names) {
    if (name.find(canonical) != std::string::npos || canonical.find(name) != std::string::npos) {
      return name;
    }
  }
  return std::nullopt;
}

}  // namespace lull
