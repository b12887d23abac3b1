#include "server/protocol/resp/commands/collections/interval.h"

#include <cmath>
#include <limits>

#include "server/protocol/resp/commands/collections/arguments.h"
#include "server/protocol/resp/wire/floats.h"

namespace lull::protocol::resp {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

}  // namespace

std::optional<Interval> Interval::Parse(const Call& call, By by, std::string_view low,
                                        std::string_view high) {
  Interval interval(by);
  if (by == By::kRank) {
    const std::optional<IndexRange> indexes = ParseIndexes(call, low, high);
    if (!indexes) return std::nullopt;
    interval.indexes_ = *indexes;
    return interval;
  }
  const auto parse = by == By::kScore ? ParseScoreEnd : ParseMemberEnd;
  const std::optional<Bound> low_bound = parse(low);
  const std::optional<Bound> high_bound = parse(high);
  if (!low_bound || !high_bound) {
    return Failed(call.Error("ERR min or max ",
                             by == By::kScore ? "is not a float" : "not valid string range item"));
  }
  interval.low_ = *low_bound;
  interval.high_ = *high_bound;
  return interval;
}

Extent Interval::RanksIn(const store::Collection& set) const {
  if (set.empty()) return {};
  if (by_ == By::kRank) return RanksOf(indexes_, set.size());
  const size_t start = CountBelow(set, low_, low_.exclusive);
  const size_t end = CountBelow(set, high_, !high_.exclusive);
  return start < end ? Extent{start, end - start} : Extent();
}

std::optional<Interval::Bound> Interval::ParseScoreEnd(std::string_view word) {
  const bool exclusive = word.starts_with('(');
  const std::optional<double> score = ParseScoreBound(word.substr(exclusive ? 1 : 0));
  if (!score) return std::nullopt;
  return Bound{.score = *score, .exclusive = exclusive};
}

std::optional<Interval::Bound> Interval::ParseMemberEnd(std::string_view word) {
  if (word == "-") return Bound{.score = -kInfinity};
  if (word == "+") return Bound{.score = kInfinity};
  if (!word.starts_with('(') && !word.starts_with('[')) return std::nullopt;
  return Bound{.member = word.substr(1), .exclusive = word.starts_with('(')};
}

size_t Interval::CountBelow(const store::Collection& set, const Bound& bound,
                            bool with_equal) const {
  if (by_ == By::kScore) {
    if (!with_equal) return set.RankOf(bound.score);
    if (bound.score == kInfinity) return set.size();
    return set.RankOf(std::nextafter(bound.score, kInfinity));
  }
  if (std::isinf(bound.score)) return bound.score < 0 ? 0 : set.size();
  const size_t rank = set.RankOf(set.At(0).score(), bound.member);
  return with_equal && rank < set.size() && set.At(rank).member == bound.member ? rank + 1 : rank;
}

}  // namespace lull::protocol::resp
