#include "server/protocol/resp/commands/common/expiry.h"

#include <chrono>

namespace lull::protocol::resp {
namespace {

using std::chrono::milliseconds;

// Nothing if it would overflow as milliseconds since 1970, which is Redis's rule.
std::optional<store::Time> ToTime(TimeForm form, int64_t amount, store::Time now) {
  if (InSeconds(form) && __builtin_mul_overflow(amount, 1000, &amount)) return std::nullopt;
  if (IsAbsolute(form)) return store::FromUnixTime(milliseconds(amount));
  // The first test spares usual amounts a reading of the wall clock.
  if (amount > INT64_MAX / 2 && amount > INT64_MAX - store::ToUnixTime(now).count()) {
    return std::nullopt;
  }
  return now + milliseconds(amount);
}

}  // namespace

std::optional<TimeForm> ParseTimeForm(std::string_view option) {
  if (Is(option, "ex")) return TimeForm::kEx;
  if (Is(option, "px")) return TimeForm::kPx;
  if (Is(option, "exat")) return TimeForm::kExAt;
  if (Is(option, "pxat")) return TimeForm::kPxAt;
  return std::nullopt;
}

std::optional<store::Time> Expiry::Resolve(Call& call, store::Time now, Range range) const {
  const std::optional<int64_t> number = ParseInteger(amount);
  if (!number) {
    call.NotAnInteger();
    return std::nullopt;
  }
  const bool in_range = range == Range::kAny || *number > 0;
  const std::optional<store::Time> time = in_range ? ToTime(form, *number, now) : std::nullopt;
  if (!time) call.Error("ERR invalid expire time in '", call.command().name, "' command");
  return time;
}

}  // namespace lull::protocol::resp
