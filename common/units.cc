#include "common/units.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <span>

#include "common/ascii.h"
#include "common/decimal.h"

namespace lull {
namespace {

struct Unit {
  std::string_view symbol;
  uint64_t factor;
  std::array<std::string_view, 4> spellings;  // in lower case
};

// Largest first, and ending with a factor of 1.
constexpr std::array<Unit, 5> kSizeUnits{{
    {"TiB", kTiB, {"t", "tb", "ti", "tib"}},
    {"GiB", kGiB, {"g", "gb", "gi", "gib"}},
    {"MiB", kMiB, {"m", "mb", "mi", "mib"}},
    {"KiB", kKiB, {"k", "kb", "ki", "kib"}},
    {"B", 1, {"b", "byte", "bytes"}},
}};
constexpr std::array<Unit, 5> kTimeUnits{{
    {"d", 86'400'000, {"d", "day", "days"}},
    {"h", 3'600'000, {"h", "hr", "hour", "hours"}},
    {"m", 60'000, {"m", "min", "minute", "minutes"}},
    {"s", 1000, {"s", "sec", "second", "seconds"}},
    {"ms", 1, {"ms", "msec", "millisecond", "milliseconds"}},
}};

// A decimal number, held exactly as digits / scale, times the unit that followed it.
struct Quantity {
  uint64_t digits = 0;
  uint64_t scale = 1;
  const Unit* unit = nullptr;  // null if none was given
};

const Unit* FindUnit(std::string_view name, std::span<const Unit> units) {
  for (const Unit& unit : units) {
    for (const std::string_view spelling : unit.spellings) {
      if (std::ranges::equal(name, spelling, {}, ToLower)) return &unit;
    }
  }
  return nullptr;
}

std::optional<Quantity> ParseQuantity(std::string_view text, std::span<const Unit> units) {
  text = Trim(text);
  std::string number(text.substr(0, text.find_first_not_of("0123456789.")));
  const std::string_view unit_name = Trim(text.substr(number.size()));

  Quantity quantity;
  if (const size_t point = number.find('.'); point != std::string::npos) {
    number.erase(point, 1);
    if (number.size() - point > std::numeric_limits<uint64_t>::digits10) return std::nullopt;
    for (size_t i = point; i < number.size(); ++i) quantity.scale *= 10;
  }
  const std::optional<uint64_t> digits = ParseDecimal<uint64_t>(number);
  if (!digits) return std::nullopt;
  quantity.digits = *digits;

  if (unit_name.empty()) return quantity;
  quantity.unit = FindUnit(unit_name, units);
  if (quantity.unit == nullptr) return std::nullopt;
  return quantity;
}

std::string FormatExact(uint64_t value, std::span<const Unit> units) {
  const Unit& unit = value == 0 ? units.back() : *std::ranges::find_if(units, [&](const Unit& u) {
    return value % u.factor == 0;
  });
  return std::to_string(value / unit.factor).append(unit.symbol);
}

}  // namespace

std::optional<size_t> ParseSize(std::string_view text) {
  const std::optional<Quantity> quantity = ParseQuantity(text, kSizeUnits);
  if (!quantity) return std::nullopt;
  const uint64_t factor = quantity->unit != nullptr ? quantity->unit->factor : 1;
  if (factor == 1 && quantity->scale != 1) return std::nullopt;
  const __uint128_t bytes = __uint128_t{quantity->digits} * factor / quantity->scale;
  if (bytes > std::numeric_limits<size_t>::max()) return std::nullopt;
  return static_cast<size_t>(bytes);
}

std::optional<std::chrono::milliseconds> ParseDuration(std::string_view text) {
  using std::chrono::milliseconds;
  const std::optional<Quantity> quantity = ParseQuantity(text, kTimeUnits);
  if (!quantity) return std::nullopt;
  if (quantity->digits == 0) return milliseconds::zero();
  if (quantity->unit == nullptr) return std::nullopt;
  const __uint128_t scaled = __uint128_t{quantity->digits} * quantity->unit->factor;
  const __uint128_t count = (scaled + quantity->scale - 1) / quantity->scale;
  if (count > uint64_t{milliseconds::max().count()}) return std::nullopt;
  return milliseconds(static_cast<milliseconds::rep>(count));
}

std::string FormatSize(size_t bytes) {
  for (const Unit& unit : kSizeUnits) {
    if (bytes < unit.factor) continue;
    const auto hundredths =
        static_cast<uint64_t>((__uint128_t{bytes} * 100 + unit.factor / 2) / unit.factor);
    std::string text = std::to_string(hundredths / 100);
    if (hundredths % 100 != 0) text.append(".").append(std::to_string(hundredths / 10 % 10));
    if (hundredths % 10 != 0) text.append(std::to_string(hundredths % 10));
    return text.append(unit.symbol);
  }
  return "0B";
}

std::string FormatExactSize(size_t bytes) { return FormatExact(bytes, kSizeUnits); }

std::string FormatDuration(std::chrono::milliseconds duration) {
  return FormatExact(static_cast<uint64_t>(duration.count()), kTimeUnits);
}

}  // namespace lull
