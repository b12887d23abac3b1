// Ranges of sorted sets, by rank, by score or by member.

#include <algorithm>
#include <array>

#include "server/protocol/resp/commands/collections/access.h"
#include "server/protocol/resp/commands/collections/arguments.h"
#include "server/protocol/resp/commands/collections/gathered.h"
#include "server/protocol/resp/commands/collections/interval.h"
#include "server/protocol/resp/commands/collections/listing.h"

namespace lull::protocol::resp {
namespace {

using By = Interval::By;

struct RangeOptions {
  // The older commands settle these two by their names.
  std::optional<By> by{};
  std::optional<bool> reversed{};
  bool with_scores = false;
  int64_t offset = 0;
  int64_t limit = -1;  // negative for none

  // False if it has replied with an error.
  bool Take(const Call& call, Arguments words) {
    for (size_t i = 0; i < words.size() && !call.failed(); ++i) {
      if (Is(words[i], "withscores") && call.command().Has(kReads)) {
        with_scores = true;
      } else if (Is(words[i], "limit") && i + 2 < words.size()) {
        const auto numbers = ParseIndexes(call, words[i + 1], words[i + 2]).value_or(IndexRange());
        offset = numbers.first;
        limit = numbers.last;
        i += 2;
      } else if (Is(words[i], "rev") && !reversed) {
        reversed = true;
      } else if (Is(words[i], "byscore") && !by) {
        by = By::kScore;
      } else if (Is(words[i], "bylex") && !by) {
        by = By::kMember;
      } else {
        call.SyntaxError();
      }
    }
    return !call.failed();
  }
};

// The elements that ZRANGE or one of its relatives asks for.
class RangeQuery {
 public:
  // The words are the two ends and then the options. Nothing if it has replied with an error.
  static std::optional<RangeQuery> Parse(const Call& call, Arguments words, RangeOptions options) {
    if (!options.Take(call, words.subspan(2))) return std::nullopt;
    const By by = options.by.value_or(By::kRank);
    if (by == By::kRank && options.limit != -1) {
      return Failed(call.Error(
          "ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX"));
    }
    if (by == By::kMember && options.with_scores) {
      return Failed(
          call.Error("ERR syntax error, WITHSCORES not supported in combination with BYLEX"));
    }
    const size_t low = by != By::kRank && options.reversed == true ? 1 : 0;
    const std::optional<Interval> interval = Interval::Parse(call, by, words[low], words[1 - low]);
    if (!interval) return std::nullopt;
    return RangeQuery(*interval, options);
  }

  bool reversed() const { return options_.reversed == true; }
  Listing listing() const { return options_.with_scores ? kScoredPairs : kMemberArray; }

  Extent RanksIn(const Collection& set) const {
    const Extent all = interval_.RanksIn(set);
    if (options_.by.value_or(By::kRank) == By::kRank) {
      return reversed() ? Extent{set.size() - all.start - all.size, all.size} : all;
    }
    // As unsigned numbers, a negative offset skips everything, and a negative limit allows it.
    const size_t skipped = std::min(static_cast<size_t>(options_.offset), all.size);
    const size_t size = std::min(static_cast<size_t>(options_.limit), all.size - skipped);
    return {all.start + (reversed() ? all.size - skipped - size : skipped), size};
  }

 private:
  RangeQuery(const Interval& interval, const RangeOptions& options)
      : interval_(interval), options_(options) {}

  Interval interval_;
  RangeOptions options_;
};

Verdict ListRange(Call& call, const store::View& view, const RangeOptions& preset) {
  const auto parsed = RangeQuery::Parse(call, call.arguments().subspan(2), preset);
  if (!parsed) return Verdict::kDone;
  const RangeQuery& query = *parsed;
  return ReadCollection(call, view, store::Type::kSortedSet, [&](const Collection& set) {
    return ListRanks(call, query.listing(), set, query.RanksIn(set), query.reversed());
  });
}

Verdict ZRange(Call& call, const store::View& view) { return ListRange(call, view, {}); }

template <By kBy, bool kReversed>
Verdict ZRangeBy(Call& call, const store::View& view) {
  return ListRange(call, view, {.by = kBy, .reversed = kReversed});
}

Verdict ZRangeStore(Call& call, store::Writer& writer) {
  const auto query = RangeQuery::Parse(call, call.arguments().subspan(3), {});
  if (!query) return Verdict::kDone;
  const std::optional<store::Entry> source = writer.view().Find(call.MakeKey(call[2])).entry;
  if (IsOtherThan(store::Type::kSortedSet, source)) return call.WrongType();
  const Collection set = CollectionOf(store::Type::kSortedSet, source);
  const Extent ranks = query->RanksIn(set);
  Gathered result(call);
  set.Walk(ranks.start, false, [&](const Element& element) {
    return result.members().size() < ranks.size && result.Add(element.member, element.score());
  });
  return call.failed() ? Verdict::kDone : result.Store(writer, store::Type::kSortedSet);
}

template <By kBy>
Verdict ZCount(Call& call, const store::View& view) {
  const std::optional<Interval> parsed = Interval::Parse(call, kBy, call[2], call[3]);
  if (!parsed) return Verdict::kDone;
  const Interval& interval = *parsed;
  return ReadCollection(call, view, store::Type::kSortedSet, [&](const Collection& set) {
    return call.Integer(interval.RanksIn(set).size);
  });
}

template <By kBy>
Verdict ZRemRange(Call& call, store::Writer& writer) {
  const std::optional<Interval> parsed = Interval::Parse(call, kBy, call[2], call[3]);
  if (!parsed) return Verdict::kDone;
  const Interval& interval = *parsed;
  return ShrinkCollection(call, writer, store::Type::kSortedSet, [&](CollectionEdit& edit) {
    const Extent ranks = interval.RanksIn(edit.collection());
    edit.Erase(ranks.start, ranks.size);
    return call.Integer(ranks.size);
  });
}

constexpr auto kSortedRangeCommands = std::to_array<Command>({
    {"zrange", -4, kOneKey, kReads, ZRange, "Lists a range of ranks, scores or members"},
    {"zrevrange", -4, kOneKey, kReads, ZRangeBy<By::kRank, true>, "An older form of ZRANGE REV"},
    {"zrangebyscore", -4, kOneKey, kReads, ZRangeBy<By::kScore, false>,
     "An older form of ZRANGE BYSCORE"},
    {"zrevrangebyscore", -4, kOneKey, kReads, ZRangeBy<By::kScore, true>,
     "An older form of ZRANGE BYSCORE REV"},
    {"zrangebylex", -4, kOneKey, kReads, ZRangeBy<By::kMember, false>,
     "An older form of ZRANGE BYLEX"},
    {"zrevrangebylex", -4, kOneKey, kReads, ZRangeBy<By::kMember, true>,
     "An older form of ZRANGE BYLEX REV"},
    {"zrangestore", -5, kTwoKeys, kGrows, ZRangeStore, "Stores what ZRANGE would list"},
    {"zcount", 4, kOneKey, kReads, ZCount<By::kScore>, "Counts the members in a range of scores"},
    {"zlexcount", 4, kOneKey, kReads, ZCount<By::kMember>, "Counts the members between two others"},
    {"zremrangebyrank", 4, kOneKey, kWrites, ZRemRange<By::kRank>, "Removes a range of ranks"},
    {"zremrangebyscore", 4, kOneKey, kWrites, ZRemRange<By::kScore>, "Removes a range of scores"},
    {"zremrangebylex", 4, kOneKey, kWrites, ZRemRange<By::kMember>, "Removes a range of members"},
});

}  // namespace

Family SortedRangeCommands() { return {"sorted-set", kSortedRangeCommands}; }

}  // namespace lull::protocol::resp
