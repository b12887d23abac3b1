#include "server/protocol/resp/commands/common/value_condition.h"

#include <fmt/format.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace lull::protocol::resp {

ValueDigest::ValueDigest(std::string_view value) {
  fmt::format_to(digits_.data(), "{:016x}",
                 XXH3_64bits(value.empty() ? "" : value.data(), value.size()));
}

std::optional<ValueCondition> ValueCondition::Parse(std::string_view option,
                                                    std::string_view operand) {
  const bool negated = Is(option, "ifne") || Is(option, "ifdne");
  const bool by_digest = Is(option, "ifdeq") || Is(option, "ifdne");
  if (!negated && !by_digest && !Is(option, "ifeq")) return std::nullopt;
  return ValueCondition{operand, negated, by_digest};
}

bool ValueCondition::Validate(Call& call) const {
  if (!by_digest) return true;
  const bool valid = operand.size() == ValueDigest::kSize &&
                     operand.find_first_not_of("0123456789abcdefABCDEF") == std::string_view::npos;
  if (!valid) call.Error("ERR must be exactly 16 hexadecimal characters");
  return valid;
}

bool ValueCondition::HoldsFor(const std::optional<store::Entry>& entry) const {
  if (!entry) return negated;
  const store::ValueBytes bytes(entry->value());
  const std::string_view value = bytes.view();
  return (by_digest ? Is(operand, ValueDigest(value).view()) : operand == value) != negated;
}

}  // namespace lull::protocol::resp
