#include "server/protocol/memcache/syntax.h"

#include <algorithm>
#include <charconv>
#include <chrono>
#include <limits>

namespace lull::protocol::memcache {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;

struct Number {
  bool negative = false;
  uint64_t magnitude = 0;
};

bool IsWhiteSpace(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

std::optional<Number> ParseNumber(std::string_view text) {
  while (!text.empty() && IsWhiteSpace(text.front())) text.remove_prefix(1);
  Number number{.negative = text.starts_with('-')};
  if (number.negative || text.starts_with('+')) text.remove_prefix(1);
  const char* const end = text.data() + text.size();
  const auto [rest, error] = std::from_chars(text.data(), end, number.magnitude);
  if (error != std::errc() || (rest != end && !IsWhiteSpace(*rest))) return std::nullopt;
  return number;
}

std::optional<uint32_t> ParseUpTo(uint32_t most, std::string_view text) {
  const std::optional<uint64_t> number = ParseUnsigned(text);
  if (!number || *number > most) return std::nullopt;
  return static_cast<uint32_t>(*number);
}

// pylibmc sends a negative time as an unsigned 32-bit number. Read as a date, it would keep until
// 2106 an item that was meant to go at once.
bool IsNegative(Exptime exptime) {
  constexpr Exptime kWrap = Exptime{1} << 32;
  constexpr Exptime kYear = seconds(std::chrono::days(365)).count();
  return exptime < 0 || (exptime >= kWrap - kYear && exptime < kWrap);
}

}  // namespace

std::optional<uint64_t> ParseUnsigned(std::string_view text) {
  const std::optional<Number> number = ParseNumber(text);
  if (!number || (number->negative && number->magnitude != 0)) return std::nullopt;
  return number->magnitude;
}

std::optional<int64_t> ParseSigned(std::string_view text) {
  constexpr uint64_t kMost = std::numeric_limits<int64_t>::max();
  const std::optional<Number> number = ParseNumber(text);
  if (!number || number->magnitude > kMost + (number->negative ? 1 : 0)) return std::nullopt;
  return static_cast<int64_t>(number->negative ? -number->magnitude : number->magnitude);
}

std::optional<uint32_t> ParseClientFlags(std::string_view text) {
  return ParseUpTo(std::numeric_limits<uint32_t>::max(), text);
}

std::optional<uint32_t> ParseDataSize(std::string_view text) {
  return ParseUpTo(std::numeric_limits<int32_t>::max() - kLineEnd.size(), text);
}

store::Time Deadline(Exptime exptime, store::Time now) {
  constexpr seconds kLongestRelative = std::chrono::days(30);
  constexpr seconds kLatest = std::chrono::years(100'000);
  if (exptime == 0) return store::kNever;
  if (IsNegative(exptime)) return now;
  if (seconds(exptime) <= kLongestRelative) return now + seconds(exptime);
  return std::max(now, store::FromUnixTime(std::min(seconds(exptime), kLatest)));
}

int64_t SecondsLeft(store::Time expires_at, store::Time now) {
  if (expires_at == store::kNever) return -1;
  return std::chrono::ceil<seconds>(std::max(expires_at - now, milliseconds(0))).count();
}

int64_t SecondsSince(store::Time then, store::Time now) {
  return std::chrono::floor<seconds>(std::max(now - then, milliseconds(0))).count();
}

}  // namespace lull::protocol::memcache
