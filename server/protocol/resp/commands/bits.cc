// Values as strings of bits. Bit 0 is the highest of the first byte.

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/commands/common/types.h"
#include "server/protocol/resp/commands/common/value_parts.h"
#include "server/protocol/resp/wire/limits.h"

namespace lull::protocol::resp {
namespace {

struct BitPlace {
  size_t byte;
  uint8_t mask;

  // Beyond its end, a value reads as zeros.
  uint8_t ByteIn(std::string_view value) const { return byte < value.size() ? value[byte] : 0; }
  bool IsSetIn(std::string_view value) const { return (ByteIn(value) & mask) != 0; }
};

BitPlace PlaceOfBit(size_t offset) {
  return {offset / 8, static_cast<uint8_t>(0x80 >> offset % 8)};
}

// Nothing if it has replied with an error.
std::optional<BitPlace> ParseBitOffset(Call& call) {
  const size_t max_size =
      std::max(kMaxPlausibleBulk, call.backend().store.options().max_value_size);
  const auto offset = static_cast<uint64_t>(ParseInteger(call[2]).value_or(-1));
  if (offset / 8 < max_size) return PlaceOfBit(offset);
  call.Error("ERR bit offset is not an integer or out of range");
  return std::nullopt;
}

Verdict GetBit(Call& call, const store::View& view) {
  const std::optional<BitPlace> place = ParseBitOffset(call);
  if (!place) return Verdict::kDone;
  return ReadString(call, view, [&, bit = *place](const std::optional<store::Entry>& entry) {
    view.CountRead(call.key(), entry);
    return call.Boolean(bit.IsSetIn(store::ValueBytes(ValueOrEmpty(entry)).view()));
  });
}

Verdict SetBit(Call& call, store::Writer& writer) {
  const std::optional<BitPlace> parsed = ParseBitOffset(call);
  if (!parsed) return Verdict::kDone;
  if (call[3] != "0" && call[3] != "1") {
    return call.Error("ERR bit is not an integer or out of range");
  }
  const BitPlace place = *parsed;
  if (!call.TryChargePadding(writer.view(), place.byte)) return call.GroupTooLarge();
  const bool wanted = call[3] == "1";
  bool was_set = false;
  char byte = 0;
  const auto plan = [&](const std::optional<store::Entry>& old, store::Draft& draft) {
    if (IsCollection(old)) return store::Outcome::kWrongType;
    const store::ValueBytes bytes(ValueOrEmpty(old));
    const std::string_view value = bytes.view();
    was_set = place.IsSetIn(value);
    // No change, so no copy, and no WATCH is broken.
    if (was_set == wanted && place.byte < value.size()) return store::Outcome::kConflict;
    byte = static_cast<char>(place.ByteIn(value) ^ (was_set == wanted ? 0 : place.mask));
    draft = Overwritten(old, place.byte, {&byte, 1});
    return store::Outcome::kDone;
  };
  const store::Outcome outcome = writer.Update(call.key(), plan).outcome;
  if (outcome == store::Outcome::kWrongType) return call.WrongType();
  if (outcome == store::Outcome::kNoRoom) return call.OutOfMemory();
  if (outcome == store::Outcome::kTooLarge) return call.EditTooLarge(call[1], place.byte + 1);
  return call.Boolean(was_set);
}

size_t CountSetBits(std::string_view bytes) {
  size_t count = 0;
  for (uint64_t word = 0; bytes.size() >= sizeof word; bytes.remove_prefix(sizeof word)) {
    std::memcpy(&word, bytes.data(), sizeof word);
    count += std::popcount(word);
  }
  for (const char byte : bytes) count += std::popcount(static_cast<uint8_t>(byte));
  return count;
}

size_t CountSetBits(std::string_view value, Extent bits) {
  size_t count = 0;
  size_t start = bits.start;
  size_t end = start + bits.size;
  while (start < end && start % 8 != 0) count += PlaceOfBit(start++).IsSetIn(value) ? 1 : 0;
  while (start < end && end % 8 != 0) count += PlaceOfBit(--end).IsSetIn(value) ? 1 : 0;
  return count + CountSetBits(value.substr(start / 8, (end - start) / 8));
}

// The bits that BITCOUNT asks about. Nothing if it has replied with an error.
std::optional<Extent> ParseBitRange(Call& call, size_t value_size) {
  if (call.size() == 2) return Extent{0, 8 * value_size};
  if (call.size() != 4 && call.size() != 5) {
    call.SyntaxError();
    return std::nullopt;
  }
  const std::optional<int64_t> first = ParseInteger(call[2]);
  const std::optional<int64_t> last = ParseInteger(call[3]);
  if (!first || !last) {
    call.NotAnInteger();
    return std::nullopt;
  }
  const IndexRange range{*first, *last};
  // Redis does not look at the unit of a reversed range.
  if (call.size() == 4 || Is(call[4], "byte") || range.negative_and_reversed()) {
    const Extent bytes = range.Within(value_size);
    return Extent{8 * bytes.start, 8 * bytes.size};
  }
  if (Is(call[4], "bit")) return range.Within(8 * value_size);
  call.SyntaxError();
  return std::nullopt;
}

Verdict BitCount(Call& call, const store::View& view) {
  return ReadString(call, view, [&](const std::optional<store::Entry>& entry) {
    view.CountRead(call.key(), entry);
    // Redis checks the range only if there is a key.
    if (!entry) return call.Integer(0);
    const std::optional<Extent> bits = ParseBitRange(call, entry->value().size());
    if (!bits) return Verdict::kDone;
    return call.Integer(CountSetBits(store::ValueBytes(entry->value()).view(), *bits));
  });
}

constexpr auto kBitCommands = std::to_array<Command>({
    {"getbit", 3, kOneKey, kReads, GetBit, "Reads one bit of a value"},
    {"setbit", 4, kOneKey, kWrites | kStores, SetBit, "Sets or clears one bit of a value"},
    {"bitcount", -2, kOneKey, kReads, BitCount, "Counts the set bits of a value, or of a range"},
});

}  // namespace

Family BitCommands() { return {"bitmap", kBitCommands}; }

}  // namespace lull::protocol::resp
