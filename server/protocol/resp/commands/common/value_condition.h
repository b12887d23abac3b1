#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "server/protocol/resp/call.h"
#include "server/store/item/entry.h"

namespace lull::protocol::resp {

// A value's XXH3 hash in lower-case hexadecimal, which clients can compute for themselves.
class ValueDigest {
 public:
  static constexpr size_t kSize = 16;

  explicit ValueDigest(std::string_view value);

  std::string_view view() const { return {digits_.data(), digits_.size()}; }

 private:
  std::array<char, kSize> digits_{};
};

// IFEQ, IFNE, IFDEQ or IFDNE, with its operand.
struct ValueCondition {
  std::string_view operand;
  bool negated = false;
  bool by_digest = false;

  // Nothing if the option is none of the four.
  static std::optional<ValueCondition> Parse(std::string_view option, std::string_view operand);

  // If the operand will not do, replies with the error and returns false.
  bool Validate(Call& call) const;
  // An absent key equals nothing.
  bool HoldsFor(const std::optional<store::Entry>& entry) const;
};

}  // namespace lull::protocol::resp
