// Values that are numbers.

#include <array>
#include <cctype>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <cstdlib>

#include "server/protocol/resp/call.h"

namespace lull::protocol::resp {
namespace {

using store::Outcome;

Verdict Add(Call& call, store::Writer& writer, int64_t delta) {
  const store::IncrementResult result = writer.Increment(call.key(), delta);
  if (result.done()) return call.Integer(result.value);
  if (result.outcome == Outcome::kNotANumber) return call.NotAnInteger();
  if (result.outcome == Outcome::kNoRoom) return call.OutOfMemory();
  if (result.outcome == Outcome::kTooLarge) return call.ItemTooLarge(call[1]);
  return call.Error("ERR increment or decrement would overflow");
}

Verdict Incr(Call& call, store::Writer& writer) { return Add(call, writer, 1); }
Verdict Decr(Call& call, store::Writer& writer) { return Add(call, writer, -1); }

Verdict IncrBy(Call& call, store::Writer& writer) {
  const std::optional<int64_t> delta = ParseInteger(call[2]);
  return delta ? Add(call, writer, *delta) : call.NotAnInteger();
}

Verdict DecrBy(Call& call, store::Writer& writer) {
  const std::optional<int64_t> delta = ParseInteger(call[2]);
  if (!delta) return call.NotAnInteger();
  if (*delta == INT64_MIN) return call.Error("ERR decrement would overflow");
  return Add(call, writer, -*delta);
}

// Holds any long double written out in full.
using FloatText = std::array<char, 5 * 1024>;

// Through the C library, as Redis does, so that the same spellings pass and round the same way.
std::optional<long double> ParseFloat(std::string_view word) {
  FloatText text;
  if (word.empty() || word.size() >= text.size() || std::isspace(static_cast<uint8_t>(word[0]))) {
    return std::nullopt;
  }
  text[word.copy(text.data(), word.size())] = '\0';
  char* end = nullptr;
  errno = 0;
  const long double number = std::strtold(text.data(), &end);
  const bool out_of_range = errno == ERANGE && (std::isinf(number) || number == 0);
  if (end != text.data() + word.size() || out_of_range || std::isnan(number)) return std::nullopt;
  return number;
}

// Up to 17 decimals, and never an exponent.
std::string_view FormatFloat(long double number, FloatText& text) {
  std::string_view digits(text.data(), std::snprintf(text.data(), text.size(), "%.17Lf", number));
  digits = digits.substr(0, digits.find_last_not_of('0') + 1);
  if (digits.ends_with('.')) digits.remove_suffix(1);
  return digits == "-0" ? "0" : digits;
}

Verdict IncrByFloat(Call& call, store::Writer& writer) {
  const std::optional<long double> delta = ParseFloat(call[2]);
  FloatText text;
  std::string_view sum;
  bool has_room = true;
  const auto plan = [&](const std::optional<store::Entry>& old, store::Draft& draft) {
    const std::optional<long double> number = old ? ParseFloat(old->value()) : 0;
    if (!number || !delta) return Outcome::kNotANumber;
    if (!std::isfinite(*number + *delta)) return Outcome::kOverflow;
    if (old) draft = old->ToDraft();
    draft.head = sum = FormatFloat(*number + *delta, text);
    has_room = call.Reserve(sum.size() + Reply::kBulkOverhead);
    return has_room ? Outcome::kDone : Outcome::kConflict;
  };
  const Outcome outcome = writer.Update(call.key(), plan).outcome;
  if (!has_room) return call.WithoutRoom();
  if (outcome == Outcome::kNotANumber) return call.Error("ERR value is not a valid float");
  if (outcome == Outcome::kNoRoom) return call.OutOfMemory();
  if (outcome == Outcome::kTooLarge) return call.ItemTooLarge(call[1]);
  if (outcome != Outcome::kDone) return call.Error("ERR increment would produce NaN or Infinity");
  call.reply().Bulk(sum);
  return Verdict::kDone;
}

constexpr auto kCounterCommands = std::to_array<Command>({
    {"incr", 2, kOneKey, kWrites | kStores, Incr, "Adds one to a counter"},
    {"decr", 2, kOneKey, kWrites | kStores, Decr, "Takes one from a counter"},
    {"incrby", 3, kOneKey, kWrites | kStores, IncrBy, "Adds to a counter"},
    {"decrby", 3, kOneKey, kWrites | kStores, DecrBy, "Takes from a counter"},
    {"incrbyfloat", 3, kOneKey, kWrites | kStores, IncrByFloat, "Adds to a decimal number"},
});

}  // namespace

Family CounterCommands() { return {"string", kCounterCommands}; }

}  // namespace lull::protocol::resp
