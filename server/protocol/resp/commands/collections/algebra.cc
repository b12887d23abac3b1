#include "server/protocol/resp/commands/collections/algebra.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <utility>

#include "server/protocol/resp/commands/collections/access.h"
#include "server/protocol/resp/commands/collections/arguments.h"
#include "server/protocol/resp/commands/collections/gathered.h"
#include "server/protocol/resp/commands/collections/listing.h"
#include "server/store/multi_get.h"

namespace lull::protocol::resp {
namespace {

enum class Aggregate : uint8_t { kSum, kMin, kMax };

double ZeroIfNan(double score) { return std::isnan(score) ? 0 : score; }

double Aggregated(Aggregate aggregate, double so_far, double score) {
  if (aggregate == Aggregate::kSum) return ZeroIfNan(so_far + score);
  return aggregate == Aggregate::kMin ? std::min(so_far, score) : std::max(so_far, score);
}

struct Operand {
  const store::Entry* entry;
  uint32_t size;
  uint32_t place;  // among the keys
  double weight = 1;

  double ScoreOf(const Element& element) const {
    return weight * (entry->type() == store::Type::kSortedSet ? element.score() : 1);
  }
  template <class Visit>
  void Walk(Visit visit) const {
    if (entry != nullptr) Collection(*entry).Walk(0, false, visit);
  }
  std::optional<Element> Find(std::string_view member) const {
    return entry != nullptr ? Collection(*entry).Find(member) : std::nullopt;
  }
};

// One operation on the collections that a call names. Each step that returns false has replied
// with an error.
class Combination {
 public:
  Combination(Call& call, const store::View& view, store::Type type, SetOperation operation)
      : call_(call),
        view_(view),
        type_(type),
        operation_(operation),
        get_(view),
        operands_(call.client().host.account()),
        subtracted_(call) {}

  // Looks the keys up, and takes the options that follow them. Returns `use()` if all is well.
  template <class Use>
  Verdict Run(Arguments keys, Use use) {
    for (const std::string_view key : keys) get_.Add(call_.MakeKey(key));
    if (!get_.Run()) return Verdict::kContended;
    const Arguments options(keys.end(), call_.arguments().end());
    // In the order of Redis's errors. Only the options for sorted sets depend on the operands.
    const bool is_valid = type_ == store::Type::kSet ? TakeOptions(options) && TakeOperands()
                                                     : TakeOperands() && TakeOptions(options);
    if (!is_valid) return Verdict::kDone;
    // As in Redis, so that sums round alike. An intersection then walks its smallest operand.
    if (operation_ != SetOperation::kDifference) {
      std::ranges::sort(operands_.span(), {},
                        [](const Operand& each) { return std::pair(each.size, each.place); });
    }
    if (SubtractsManySmall() && !GatherSubtracted()) return Verdict::kDone;
    const Verdict verdict = use();
    if (verdict == Verdict::kDone && call_.command().Has(kReads)) {
      for (const auto& read : get_.reads()) view_.CountRead(read.key, read.entry);
    }
    return verdict;
  }

  // The call may have a LIMIT, and no other option.
  void CountOnly() { counts_only_ = true; }
  bool with_scores() const { return with_scores_; }

  // A sorted set's members are left in its order.
  [[nodiscard]] bool Gather(Gathered& result) const {
    ForEachCandidate(
        [&](const store::Text& member, double score) { return result.Add(member, score); });
    if (call_.failed()) return false;
    if (operation_ == SetOperation::kUnion) MergeRepeats(result);
    if (type_ == store::Type::kSortedSet) {
      std::ranges::sort(result.members(), {}, [&](const Gathered::Member& member) {
        return std::pair(member.score, result.TextOf(member));
      });
    }
    return true;
  }

  // Not for a union.
  Verdict Count() const {
    size_t count = 0;
    ForEachCandidate(
        [&](const store::Text& /*member*/, double /*score*/) { return ++count != limit_; });
    return call_.failed() ? Verdict::kDone : call_.Integer(count);
  }

 private:
  auto SubtractedText() const {
    return [this](const Gathered::Member& member) { return subtracted_.TextOf(member); };
  }

  bool TakeOperands() {
    if (!TryReserveScratch(operands_, get_.reads().size())) {
      call_.ShortOfMemory();
      return false;
    }
    for (const auto& [key, entry] : get_.reads()) {
      if (IsOtherThan(type_, entry) && IsOtherThan(store::Type::kSet, entry)) {
        call_.WrongType();
        return false;
      }
      operands_.Add({.entry = entry ? &*entry : nullptr,
                     .size = static_cast<uint32_t>(CollectionOf(type_, entry).size()),
                     .place = static_cast<uint32_t>(operands_.size())});
    }
    return true;
  }

  bool TakeOptions(Arguments rest) {
    const bool weighs = !counts_only_ && operation_ != SetOperation::kDifference;
    while (!rest.empty() && !call_.failed()) {
      size_t operands = 1;
      if (weighs && rest.size() > operands_.size() && Is(rest[0], "weights")) {
        operands = operands_.size();
        TakeWeights(rest.subspan(1));
      } else if (weighs && rest.size() > 1 && Is(rest[0], "aggregate")) {
        TakeAggregate(rest[1]);
      } else if (counts_only_ && rest.size() > 1 && Is(rest[0], "limit")) {
        limit_ = ParseCount(call_, rest[1], "ERR LIMIT can't be negative").value_or(0);
      } else if (!counts_only_ && call_.command().Has(kReads) && Is(rest[0], "withscores")) {
        operands = 0;
        with_scores_ = true;
      } else {
        call_.SyntaxError();
        break;
      }
      rest = rest.subspan(1 + operands);
    }
    return !call_.failed();
  }

  void TakeWeights(Arguments words) {
    for (Operand& operand : operands_.span()) {
      const std::optional<double> weight = ParseScore(words[operand.place]);
      if (!weight) return static_cast<void>(call_.Error("ERR weight value is not a float"));
      operand.weight = *weight;
    }
  }

  void TakeAggregate(std::string_view word) {
    if (Is(word, "sum")) {
      aggregate_ = Aggregate::kSum;
    } else if (Is(word, "min")) {
      aggregate_ = Aggregate::kMin;
    } else if (Is(word, "max")) {
      aggregate_ = Aggregate::kMax;
    } else {
      call_.SyntaxError();
    }
  }

  // Whether it costs less to list all that is subtracted than to look in each for every member.
  bool SubtractsManySmall() const {
    constexpr size_t kLookupsForAListing = 8;
    if (operation_ != SetOperation::kDifference) return false;
    size_t count = 0;
    size_t bytes = 0;
    for (const Operand& other : operands_.span().subspan(1)) {
      count += other.size;
      bytes += other.entry != nullptr ? Collection(*other.entry).max_text_bytes() : 0;
    }
    const size_t size = operands_[0].size;
    return kLookupsForAListing * (size + count) < size * (operands_.size() - 1) &&
           bytes + count * sizeof(Gathered::Member) < call_.client().max_size / 4;
  }

  bool GatherSubtracted() {
    for (const Operand& other : operands_.span().subspan(1)) {
      other.Walk([&](const Element& element) { return subtracted_.Add(element.member, 0); });
      if (call_.failed()) return false;
    }
    std::ranges::sort(subtracted_.members(), {}, SubtractedText());
    return true;
  }

  // Calls `visit(member, score)` for each member of the result while that returns true. A union's
  // come once for each operand that has them.
  template <class Visit>
  void ForEachCandidate(Visit visit) const {
    const bool is_union = operation_ == SetOperation::kUnion;
    std::string scratch;
    bool goes_on = true;
    for (const Operand& operand : operands_.span().first(is_union ? operands_.size() : 1)) {
      operand.Walk([&](const Element& element) {
        double score = ZeroIfNan(operand.ScoreOf(element));
        if (call_.FailIfOverdue()) {
          goes_on = false;
        } else if (is_union || PassesOthers(element, element.member.View(scratch), score)) {
          goes_on = visit(element.member, score);
        }
        return goes_on;
      });
      if (!goes_on) return;
    }
  }

  // Whether a member of the first operand is in the intersection or the difference.
  bool PassesOthers(const Element& element, std::string_view member, double& score) const {
    if (!subtracted_.members().empty()) {
      return !std::ranges::binary_search(subtracted_.members(), member, {}, SubtractedText());
    }
    const store::Version first = operands_[0].entry->version();
    for (const Operand& other : operands_.span().subspan(1)) {
      const bool is_first = other.entry != nullptr && other.entry->version() == first;
      const std::optional<Element> found = is_first ? element : other.Find(member);
      if (found.has_value() != (operation_ == SetOperation::kIntersection)) return false;
      if (found) score = Aggregated(aggregate_, score, other.ScoreOf(*found));
    }
    return true;
  }

  void MergeRepeats(Gathered& result) const {
    const std::span<Gathered::Member> members = result.members();
    std::ranges::sort(members, {}, [&](const Gathered::Member& member) {
      return std::pair(result.TextOf(member), member.offset);
    });
    size_t kept = 0;
    for (const Gathered::Member& member : members) {
      if (kept > 0 && result.TextOf(members[kept - 1]) == result.TextOf(member)) {
        members[kept - 1].score = Aggregated(aggregate_, members[kept - 1].score, member.score);
      } else {
        members[kept++] = member;
      }
    }
    result.Truncate(kept);
  }

  Call& call_;
  const store::View& view_;
  const store::Type type_;
  const SetOperation operation_;
  store::MultiGet get_;
  BufferVector<Operand> operands_;
  Gathered subtracted_;  // in order, if it stands in for all operands but the first
  Aggregate aggregate_ = Aggregate::kSum;
  size_t limit_ = 0;  // 0 for none
  bool counts_only_ = false;
  bool with_scores_ = false;
};

// The keys to combine. Empty if it has replied with an error.
Arguments ParseOperandKeys(const Call& call) {
  const KeyRange& range = call.command().keys;
  if (!range.counted) return call.arguments().subspan(call.command().Has(kWrites) ? 2 : 1);
  const std::optional<int64_t> count = ParseInteger(call[range.first - 1]);
  const Arguments keys = range.In(call.arguments());
  if (!count) {
    call.NotAnInteger();
  } else if (*count < 1) {
    call.Error("ERR at least 1 input key is needed for '", call.command().name, "' command");
  } else if (keys.empty()) {
    call.SyntaxError();
  }
  return keys;
}

Verdict CountCommon(Call& call, const store::View& view, store::Type type, Arguments keys) {
  Combination combination(call, view, type, SetOperation::kIntersection);
  combination.CountOnly();
  return combination.Run(keys, [&] { return combination.Count(); });
}

}  // namespace

Verdict ListCombined(Call& call, const store::View& view, store::Type type,
                     SetOperation operation) {
  const Arguments keys = ParseOperandKeys(call);
  if (keys.empty()) return Verdict::kDone;
  Combination combination(call, view, type, operation);
  return combination.Run(keys, [&] {
    Gathered result(call);
    if (!combination.Gather(result)) return Verdict::kDone;
    const Listing plain = type == store::Type::kSet ? kMemberSet : kMemberArray;
    return ListEach(call, combination.with_scores() ? kScoredPairs : plain, [&](auto visit) {
      for (const Gathered::Member& member : result.members()) {
        visit({store::RankKeyOf(member.score), store::Text(result.TextOf(member)), {}});
      }
    });
  });
}

Verdict StoreCombined(Call& call, store::Writer& writer, store::Type type, SetOperation operation) {
  const Arguments keys = ParseOperandKeys(call);
  if (keys.empty()) return Verdict::kDone;
  const store::View view = writer.view();
  Combination combination(call, view, type, operation);
  return combination.Run(keys, [&] {
    Gathered result(call);
    return combination.Gather(result) ? result.Store(writer, type) : Verdict::kDone;
  });
}

Verdict SInterCard(Call& call, const store::View& view) {
  if (ParseInteger(call[1]).value_or(0) < 1) {
    return call.Error("ERR numkeys should be greater than 0");
  }
  const Arguments keys = call.command().keys.In(call.arguments());
  if (keys.empty()) return call.Error("ERR Number of keys can't be greater than number of args");
  return CountCommon(call, view, store::Type::kSet, keys);
}

Verdict ZInterCard(Call& call, const store::View& view) {
  const Arguments keys = ParseOperandKeys(call);
  return keys.empty() ? Verdict::kDone : CountCommon(call, view, store::Type::kSortedSet, keys);
}

}  // namespace lull::protocol::resp
