#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/commands/common/value_parts.h"
#include "server/store/collections/collection.h"

namespace lull::protocol::resp {

// A stretch of a sorted set, as a client names it by its two ends.
class Interval {
 public:
  // By member, it is meant for a set whose scores are all the same.
  enum class By : uint8_t { kRank, kScore, kMember };

  // Nothing if it has replied with an error.
  static std::optional<Interval> Parse(const Call& call, By by, std::string_view low,
                                       std::string_view high);

  Extent RanksIn(const store::Collection& set) const;

 private:
  struct Bound {
    // A member's bound that lies beyond all members has an infinite score.
    double score = 0;
    std::string_view member{};
    bool exclusive = false;
  };

  explicit Interval(By by) : by_(by) {}

  static std::optional<Bound> ParseScoreEnd(std::string_view word);
  static std::optional<Bound> ParseMemberEnd(std::string_view word);
  // How many elements lie below a bound, with or without those that equal it.
  size_t CountBelow(const store::Collection& set, const Bound& bound, bool with_equal) const;

  By by_;
  IndexRange indexes_;
  Bound low_;
  Bound high_;
};

}  // namespace lull::protocol::resp
