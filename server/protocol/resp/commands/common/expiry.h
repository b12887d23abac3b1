#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "server/protocol/resp/call.h"
#include "server/store/item/clock.h"

namespace lull::protocol::resp {

// The four ways to name a time, after SET's options for them.
enum class TimeForm : uint8_t { kEx, kPx, kExAt, kPxAt };

constexpr bool InSeconds(TimeForm form) { return form == TimeForm::kEx || form == TimeForm::kExAt; }
constexpr bool IsAbsolute(TimeForm form) { return form >= TimeForm::kExAt; }

std::optional<TimeForm> ParseTimeForm(std::string_view option);

// A time as a client wrote it.
struct Expiry {
  enum class Range : uint8_t { kAny, kPositive };

  TimeForm form;
  std::string_view amount;

  // If the amount will not do, replies with the error and returns nothing.
  std::optional<store::Time> Resolve(Call& call, store::Time now, Range range) const;
};

}  // namespace lull::protocol::resp
