// Sorted sets, by member or as wholes.

#include <array>
#include <cmath>

#include "server/protocol/resp/commands/collections/access.h"
#include "server/protocol/resp/commands/collections/algebra.h"
#include "server/protocol/resp/commands/collections/arguments.h"
#include "server/protocol/resp/commands/collections/listing.h"
#include "server/protocol/resp/commands/collections/sampling.h"
#include "server/protocol/resp/commands/collections/scans.h"

namespace lull::protocol::resp {
namespace {

constexpr store::Type kSorted = store::Type::kSortedSet;

struct AddOptions {
  bool nx = false;
  bool xx = false;
  bool gt = false;
  bool lt = false;
  bool counts_changes = false;
  bool increments = false;

  bool Take(std::string_view word) {
    if (Is(word, "nx")) return nx = true;
    if (Is(word, "xx")) return xx = true;
    if (Is(word, "gt")) return gt = true;
    if (Is(word, "lt")) return lt = true;
    if (Is(word, "ch")) return counts_changes = true;
    if (Is(word, "incr")) return increments = true;
    return false;
  }

  // Empty if they go together, and with these scores and members.
  std::string_view ProblemWith(Arguments pairs) const {
    if (pairs.empty() || pairs.size() % 2 != 0) return "syntax error";
    if (nx && xx) return "XX and NX options at the same time are not compatible";
    if ((nx && (gt || lt)) || (gt && lt)) {
      return "GT, LT, and/or NX options at the same time are not compatible";
    }
    if (increments && pairs.size() > 2)
      return "INCR option supports a single increment-element pair";
    return {};
  }

  bool need_old_score() const { return nx || xx || gt || lt || counts_changes; }

  bool Allow(const std::optional<Element>& old, double score) const {
    if (!old) return !xx;
    return !nx && (!gt || score > old->score()) && (!lt || score < old->score());
  }
};

Verdict IncrementScore(Call& call, CollectionEdit& edit, const AddOptions& options,
                       std::string_view member, double delta) {
  const std::optional<Element> old = edit.collection().Find(member);
  const double score = (old ? old->score() : 0) + delta;
  if (!options.Allow(old, score)) return call.Null();
  if (std::isnan(score)) return call.Error("ERR resulting score is not a number (NaN)");
  edit.PutScore(member, score);
  call.reply().Double(ScoreText(score).view());
  return Verdict::kDone;
}

// Returns whether the member counts in the reply.
bool PutScoreIfAllowed(CollectionEdit& edit, const AddOptions& options, std::string_view member,
                       double score) {
  if (!options.need_old_score()) return edit.PutScore(member, score);
  const std::optional<Element> old = edit.collection().Find(member);
  if (!options.Allow(old, score)) return false;
  const bool changes = old && old->score() != score;
  return edit.PutScore(member, score) || (changes && options.counts_changes);
}

template <bool kIncrements>
Verdict ZAdd(Call& call, store::Writer& writer) {
  AddOptions options{.increments = kIncrements};
  Arguments pairs = call.arguments().subspan(2);
  while (!pairs.empty() && options.Take(pairs[0])) pairs = pairs.subspan(1);
  if (const std::string_view problem = options.ProblemWith(pairs); !problem.empty()) {
    return call.Error("ERR ", problem);
  }
  for (size_t i = 0; i < pairs.size(); i += 2) {
    if (!ParseScore(pairs[i])) return call.NotAFloat();
  }
  const auto score_at = [&](size_t i) { return ParseScore(pairs[i]).value_or(0); };
  const Arguments added = options.xx ? Arguments() : pairs;
  return EditCollection(call, writer, kSorted, added, [&](CollectionEdit& edit) {
    if (options.increments) return IncrementScore(call, edit, options, pairs[1], score_at(0));
    size_t count = 0;
    for (size_t i = 0; i < pairs.size(); i += 2) {
      if (PutScoreIfAllowed(edit, options, pairs[i + 1], score_at(i))) ++count;
    }
    return call.Integer(count);
  });
}

Verdict ZScore(Call& call, const store::View& view) {
  return ReadCollection(call, view, kSorted, [&](const Collection& set) {
    return ListNamed(call, Listing::Parts::kScore, set);
  });
}

Verdict ZMScore(Call& call, const store::View& view) {
  return ReadCollection(call, view, kSorted, [&](const Collection& set) {
    return ListEachNamed(call, Listing::Parts::kScore, set);
  });
}

template <bool kReversed>
Verdict ZRank(Call& call, const store::View& view) {
  if (call.size() > 4) return call.WrongArity();
  const bool with_score = call.size() == 4;
  if (with_score && !Is(call[3], "withscore")) return call.SyntaxError();
  return ReadCollection(call, view, kSorted, [&](const Collection& set) {
    const std::optional<Element> element = set.Find(call[2]);
    if (!element) return with_score ? call.NullArray() : call.Null();
    const size_t rank = set.RankOf(element->score(), call[2]);
    if (with_score) call.reply().Array(2);
    call.reply().Integer(kReversed ? set.size() - 1 - rank : rank);
    if (with_score) call.reply().Double(ScoreText(element->score()).view());
    return Verdict::kDone;
  });
}

template <bool kHighest>
Verdict ZPop(Call& call, store::Writer& writer) {
  if (call.size() > 3) return call.SyntaxError();
  const bool is_counted = call.size() == 3;
  const std::optional<size_t> parsed = is_counted ? ParseCount(call, call[2]) : 1;
  if (!parsed) return Verdict::kDone;
  const Listing listing = is_counted ? kScoredPairs : Listing{Listing::Parts::kMemberAndScore};
  return ShrinkCollection(call, writer, kSorted, [&, count = *parsed](CollectionEdit& edit) {
    return PopEnd(call, listing, edit, count, kHighest);
  });
}

constexpr auto kSortedSetCommands = std::to_array<Command>({
    {"zadd", -4, kOneKey, kGrows, ZAdd<false>, "Adds members, or changes their scores"},
    {"zscore", 3, kOneKey, kReads, ZScore, "Tells a member's score"},
    {"zincrby", 4, kOneKey, kGrows, ZAdd<true>, "Adds to a member's score"},
    {"zrem", -3, kOneKey, kWrites, RemoveMembers<kSorted>, "Removes members"},
    {"zmscore", -3, kOneKey, kReads, ZMScore, "Tells the scores of several members"},
    {"zcard", 2, kOneKey, kReads, TellSize<kSorted>, "Counts the members"},
    {"zrank", -3, kOneKey, kReads, ZRank<false>, "Counts the members before this one"},
    {"zrevrank", -3, kOneKey, kReads, ZRank<true>, "Counts the members after this one"},
    {"zpopmin", -2, kOneKey, kWrites, ZPop<false>, "Takes out the members with the lowest scores"},
    {"zpopmax", -2, kOneKey, kWrites, ZPop<true>, "Takes out the members with the highest scores"},
    {"zrandmember", -2, kOneKey, kReads, ZRandMember, "Lists members at random"},
    {"zscan", -3, kOneKey, kReads, ZScan, "Lists members and scores a page at a time"},
    {"zunion", -3, CountedKeys(1, 1), kReads | kFetches, Combine<kSorted, SetOperation::kUnion>,
     "Lists the members of any of these sets, by their combined scores"},
    {"zinter", -3, CountedKeys(1, 1), kReads, Combine<kSorted, SetOperation::kIntersection>,
     "Lists the members that all of these sets have, by their combined scores"},
    {"zdiff", -3, CountedKeys(1, 1), kReads, Combine<kSorted, SetOperation::kDifference>,
     "Lists the members that only the first set has"},
    {"zunionstore", -4, kTargetAndCountedKeys, kGrows,
     CombineAndStore<kSorted, SetOperation::kUnion>, "Stores what ZUNION would list"},
    {"zinterstore", -4, kTargetAndCountedKeys, kGrows,
     CombineAndStore<kSorted, SetOperation::kIntersection>, "Stores what ZINTER would list"},
    {"zdiffstore", -4, kTargetAndCountedKeys, kGrows,
     CombineAndStore<kSorted, SetOperation::kDifference>, "Stores what ZDIFF would list"},
    {"zintercard", -3, CountedKeys(1, 1), kReads, ZInterCard, "Counts what ZINTER would list"},
});

}  // namespace

Family SortedSetCommands() { return {"sorted-set", kSortedSetCommands}; }

}  // namespace lull::protocol::resp
